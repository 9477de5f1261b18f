import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useState } from "preact/hooks";

const KEY = "keymoji.theme";
const systemDark = matchMedia("(prefers-color-scheme: dark)");

/** Follows the system until the user chooses. */
export function ThemeSwitch(): JSX.Element {
  const [chosen, setChosen] = useState(localStorage.getItem(KEY));
  useLayoutEffect(() => {
    if (chosen) document.documentElement.dataset.theme = chosen;
  }, [chosen]);
  const [isSystemDark, setSystemDark] = useState(systemDark.matches);
  useEffect(() => {
    const follow = (): void => setSystemDark(systemDark.matches);
    systemDark.addEventListener("change", follow);
    return () => systemDark.removeEventListener("change", follow);
  }, []);
  const isDark = chosen ? chosen === "dark" : isSystemDark;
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
