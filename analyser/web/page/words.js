// The page's language, English or Chinese, and the translation of its fixed labels.
const catalogue = await (await fetch("words.json")).json();
const defaultLanguage = navigator.language.startsWith("zh") ? "zh" : catalogue.language;

export let language = localStorage.language ?? defaultLanguage;

// Translate a label. Any values take the places of its braces, in order.
export function say(text, ...values) {
  const hasTranslation = language === "zh" && Object.hasOwn(catalogue.chinese, text);
  const translated = hasTranslation ? catalogue.chinese[text] : text;
  if (!values.length) return translated;
  return translated.replace(/\{\}/g, () => values.shift());
}

// Translate each element that has data-say. If a language is given, switch to it and remember it.
export function showLanguage(chosen) {
  if (chosen) {
    localStorage.language = chosen;
    language = chosen;
  }
  document.documentElement.lang = language === "zh" ? "zh-Hans" : "en";
  for (const element of document.querySelectorAll("[data-say]")) {
    element.dataset.say ||= element.textContent; // keeps the English, which is the key
    element.textContent = say(element.dataset.say);
  }
}
