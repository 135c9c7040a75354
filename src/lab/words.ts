import { InputError } from '../sim/input-error.js';

const LONGEST_COMMAND = 65_536;
const PIECE = /([ \t\r\n]+)|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^ \t\r\n'"\\]+)/sy;
const OPERATOR = /^(\|\|?|&&?|;|\d?>>?|\d?>&\d|<)$/;

/** Splits a command into words by a shell's quoting rules. Nothing is expanded. */
export function splitWords(command: string): string[] {
  if (command.length > LONGEST_COMMAND)
    throw new InputError(`can have at most ${LONGEST_COMMAND} characters`);
  if (command.includes('\0')) throw new InputError('cannot hold a NUL character');
  const words: string[] = [];
  let word: string | undefined;
  let bare = true;
  const endWord = (): void => {
    if (word !== undefined && bare && OPERATOR.test(word))
      throw new InputError(`"${word}" needs a shell, and none runs; quote it, or write sh -c '...'`);
    if (word !== undefined) words.push(word);
    [word, bare] = [undefined, true];
  };
  for (let at = 0; at < command.length;) {
    if (word === undefined && command[at] === '#') {
      const lineEnd = command.indexOf('\n', at);
      at = lineEnd < 0 ? command.length : lineEnd;
      continue;
    }
    PIECE.lastIndex = at;
    const match = PIECE.exec(command);
    if (!match)
      throw new InputError(
        command[at] === '\\' ? 'ends in a backslash' : `has a ${command[at]} that is never closed`,
      );
    const [piece, space, single, double, escaped, plain] = match;
    at += piece.length;
    if (space) endWord();
    else if (escaped !== '\n') {
      const unquoted = double?.replace(/\\\n|\\([$`"\\])/g, '$1');
      word = (word ?? '') + (plain ?? single ?? unquoted ?? escaped);
      bare &&= plain !== undefined;
    }
  }
  endWord();
  if (!words[0]) throw new InputError('names no program');
  return words;
}
