"""Whoever attends a job: a terminal, the bench page, or a script."""

from analyser.core.errors import BenchError
from analyser.core.events import JobEvent, Notice, Prompt


class Operator:
    """This one is absent. Override `notify` to follow a job, and `ask` to answer it."""

    present = False
    """Someone is likely to answer, so it is worth asking before giving up."""
    paced = False
    """Someone is watching the meters, so a simulation should run in real time."""
    paused = False
    """It would like `between_probes` soon, although points pass and RF could stay on."""

    def notify(self, event: JobEvent) -> None:
        """It may be called with RF on, so it must not wait."""

    def ask(self, prompt: Prompt) -> bool:
        """Returns the answer to a question, or returns once an instruction has been followed."""
        if prompt.kind == "ask":
            raise BenchError.of("operator.absent-for-question", message=prompt.message)
        raise BenchError.of("operator.absent-for-instruction", message=prompt.message)

    def ask_for(self, question: str) -> str:
        """Returns what was typed."""
        raise BenchError.of("operator.absent-for-question", message=question)

    def waiting(self) -> None:
        """Called often during a probe. Raising BenchError stops the run, with RF off."""

    def between_probes(self) -> None:
        """Called with RF off. It may wait, for a pause, or raise BenchError to stop the run."""

    def tell(self, message: str) -> None:
        self.notify(Notice(message))

    def ask_to(self, instruction: str) -> None:
        self.ask(Prompt(instruction))

    def confirm(self, question: str) -> bool:
        return self.ask(Prompt(question, "ask"))
