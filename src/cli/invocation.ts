import { relative } from 'node:path';

/** One argument, as a POSIX shell must be given it. */
export const shellWord = (word: string): string =>
  /^[\w./=,:+@%-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;

/** How to start this program again from the same folder: in a clone, `phclab` is not on the PATH. */
export function invocation(): string {
  const script = process.argv[1] ?? '';
  if (!script.endsWith('.js')) return script.includes('node_modules') ? 'npx phclab' : 'phclab';
  const nearby = relative('.', script);
  return `node ${shellWord(nearby.startsWith('..') ? script : nearby)}`;
}
