// Light or dark: as the system has it, unless the button chose the other.

// Storage may be switched off, and the page works without it.
function remembered(key, value) {
  try {
    if (value === null) localStorage.removeItem(key);
    else if (value) localStorage.setItem(key, value);
    return localStorage.getItem(key);
  } catch {
    return value;
  }
}

export function followTheme(changed) {
  const button = document.getElementById("theme");
  const dark = matchMedia("(prefers-color-scheme: dark)");
  const system = () => (dark.matches ? "dark" : "light");
  const apply = (chosen) => {
    document.documentElement.dataset.theme = chosen ?? system();
    button.setAttribute("aria-pressed", (chosen ?? system()) === "dark");
    changed?.();
  };
  dark.addEventListener("change", () => apply(remembered("theme")));
  button.addEventListener("click", () => {
    const other = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
    apply(remembered("theme", other === system() ? null : other));
  });
  apply(remembered("theme"));
}
