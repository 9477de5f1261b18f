import type { JSX } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";

const KEY = "keymoji.theme";

/** Follows the system until the user chooses. */
export function ThemeSwitch(): JSX.Element {
  const [chosen, setChosen] = useState(localStorage.getItem(KEY));
  useLayoutEffect(() => {
    if (chosen) document.documentElement.dataset.theme = chosen;
  }, [chosen]);
  const isDark = chosen ? chosen === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  const other = isDark ? "light" : "dark";
  const choose = (): void => {
    localStorage.setItem(KEY, other);
    setChosen(other);
  };
  return (
    <button type="button" class="quiet" onClick={choose}>
      {isDark ? "Light theme" : "Dark theme"}
    </button>
  );
}
