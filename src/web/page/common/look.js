// The language and the theme, for the frame of a page.

import { button } from "./dom.js";
import { language, switchLanguage, t } from "./words.js";

/**
 * Puts both in force, and gives the buttons that change them.
 * @param {() => void} [onTheme]
 */
export function lookButtons(onTheme) {
  const root = document.documentElement;
  root.lang = language === "zh" ? "zh-CN" : "en";
  root.dataset.theme =
    localStorage.getItem("theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
  const switchTheme = () => {
    const isDark = getComputedStyle(document.body).getPropertyValue("--theme") === "dark";
    root.dataset.theme = isDark ? "light" : "dark";
    localStorage.setItem("theme", root.dataset.theme);
    onTheme?.();
  };
  return [
    button(language === "zh" ? "English" : "中文", switchLanguage, { lang: language === "zh" ? "en" : "zh-CN" }),
    button("◐", switchTheme, { "aria-label": t("Light or dark"), title: t("Light or dark") }),
  ];
}
