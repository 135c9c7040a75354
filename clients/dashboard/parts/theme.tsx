import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';

const KEY = 'phclab-theme';

/** Storage may be refused, as in a sandboxed frame; the choice then lasts as long as the page. */
function remembered(theme?: string): string | undefined {
  try {
    if (theme) localStorage.setItem(KEY, theme);
    return localStorage.getItem(KEY) ?? undefined;
  } catch {
    return theme;
  }
}

/** The page follows the system's theme until this is pressed. */
export function ThemeButton(): JSX.Element {
  const [theme, setTheme] = useState(remembered);
  useLayoutEffect(() => void (document.documentElement.style.colorScheme = theme ?? ''), [theme]);
  const flip = (): void => {
    const dark = theme ? theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
    setTheme(remembered(dark ? 'light' : 'dark'));
  };
  return (
    <button aria-label="Switch between light and dark" title="Switch between light and dark" onClick={flip}>
      ◐
    </button>
  );
}
