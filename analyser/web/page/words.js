const served = await (await fetch("words.json")).json();
const browsers = navigator.language.startsWith("zh") ? "zh" : served.language;

export let language = localStorage.language ?? browsers;

// Any values take the places of the braces, in order.
export function say(text, ...values) {
  const said = language === "zh" && Object.hasOwn(served.chinese, text) ? served.chinese[text] : text;
  return values.length ? said.replace(/\{\}/g, () => values.shift()) : said;
}

export function showLanguage(chosen) {
  if (chosen) language = localStorage.language = chosen;
  document.documentElement.lang = language === "zh" ? "zh-Hans" : "en";
  for (const element of document.querySelectorAll("[data-say]")) {
    element.dataset.say ||= element.textContent;
    element.textContent = say(element.dataset.say);
  }
}
