import { readFileSync } from 'node:fs';
import { projectPath } from '../support/programs.js';

/** The names of the cases in a C program that is built on programs/check.h. */
export const casesIn = (source) => readFileSync(projectPath(source), 'utf8').match(/(?<=^CASE\()\w+/gm);
