"""Whoever attends a job: a terminal, the bench page, or a script."""

from analyser.core.errors import BenchError
from analyser.core.events import JobEvent, Notice, Prompt


class Operator:
    """Follows a job's progress, and does for it whatever needs a person.

    This base class is an absent operator: it ignores events, and stops any job that asks it
    something. Override `notify` to follow a job, and `ask` to answer it. A "probe" is one exposure.
    """

    present = False
    """Someone is likely to answer, so it is worth asking before giving up."""
    paced = False
    """Someone is watching the meters, so a simulation should run in real time."""
    paused = False
    """Set this to have `between_probes` called soon, although points pass and RF could stay on."""

    def notify(self, event: JobEvent) -> None:
        """Receive news of the job. It may be called with RF on, so it must not wait.

        Args:
            event: One of the classes in `analyser.events`. Ignore any other kind.
        """

    def ask(self, prompt: Prompt) -> bool:
        """Have a person follow an instruction or answer a question, and wait until that is done.

        Args:
            prompt: The instruction or the question.

        Returns:
            True for yes and False for no, if `prompt.kind` is "ask". Otherwise it is ignored.

        Raises:
            BenchError: Nobody can answer, which stops the job. This base class always raises it.
        """
        if prompt.kind == "ask":
            raise BenchError.of("operator.absent-for-question", message=prompt.message)
        raise BenchError.of("operator.absent-for-instruction", message=prompt.message)

    def ask_for(self, question: str) -> str:
        """Have a person type an answer, such as an instrument's reading.

        Args:
            question: What to show.

        Returns:
            What was typed.

        Raises:
            BenchError: Nobody can answer, which stops the job. This base class always raises it.
        """
        raise BenchError.of("operator.absent-for-question", message=question)

    def waiting(self) -> None:
        """Give the operator a chance to stop the run. It is called often during an exposure.

        Raises:
            BenchError: Raise it to stop the run, with RF off.
        """

    def between_probes(self) -> None:
        """Give the operator a chance to pause. It is called with RF off, and may wait.

        While points pass, it is called once a minute, or after the point in hand if `paused`.

        Raises:
            BenchError: Raise it to stop the run.
        """

    def tell(self, message: str) -> None:
        """Send a message to `notify`, as a `Notice`.

        Args:
            message: What the terminal would print.
        """
        self.notify(Notice(message))

    def ask_to(self, instruction: str) -> None:
        """Give an instruction through `ask`, and wait until it has been followed.

        Args:
            instruction: What the person must do.

        Raises:
            BenchError: Nobody can follow it.
        """
        self.ask(Prompt(instruction))

    def confirm(self, question: str) -> bool:
        """Put a yes-or-no question through `ask`.

        Args:
            question: What to ask.

        Returns:
            True for yes.

        Raises:
            BenchError: Nobody can answer.
        """
        return self.ask(Prompt(question, "ask"))


class Listener(Operator):
    """Passes events on to an operator, who can neither pause nor stop the job through it."""

    def __init__(self, operator: Operator) -> None:
        self._operator = operator

    def notify(self, event: JobEvent) -> None:
        """Pass the event on."""
        self._operator.notify(event)
