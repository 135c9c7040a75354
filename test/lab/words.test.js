import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { splitWords } from '../../src/lab/words.js';

test.each([
  "pmc -u  -b 0\t'GET CURRENT_DATA_SET'",
  String.raw`a"b c"'d e'f '' "" \' "\"\\\$\a" '\'`,
  'one \\\n two "thr\\\nee" a#b # comment',
  String.raw`echo '|' ">" \; µs`,
])('%j is split as sh does', (line) => {
  const printed = execFileSync('sh', ['-c', `printf '%s\\0' ${line}`], { encoding: 'utf8' });
  expect(splitWords(line)).toEqual(printed.split('\0').slice(0, -1));
});

test('nothing is expanded', () => {
  expect(splitWords('echo $HOME * ~')).toEqual(['echo', '$HOME', '*', '~']);
});

test.each([
  ["echo 'open", 'never closed'],
  ['echo \\', 'ends in a backslash'],
  ['  # nothing', 'names no program'],
  ['ptp4l -m > log', 'needs a shell'],
  ['a\0b', 'NUL'],
])('%j is refused', (line, reason) => {
  expect(() => splitWords(line)).toThrow(reason);
});
