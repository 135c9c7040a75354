#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { InputError } from '../sim/input-error.js';
import { addAnalyze } from './analyze.js';
import { addExec } from './exec.js';
import { EXIT_BAD_INPUT } from './exit-codes.js';
import { addRun } from './run.js';
import { addServe } from './serve.js';
import { addSweep } from './sweep.js';
import { printError } from './terminal.js';
import { addValidate } from './validate.js';

const program = new Command('phclab')
  .description('Emulated Linux hosts with PTP hardware clocks and hardware timestamping')
  .enablePositionalOptions()
  .exitOverride();

for (const addCommand of [addServe, addExec, addRun, addSweep, addAnalyze, addValidate]) addCommand(program);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof InputError) printError(error.message);
  else if (!(error instanceof CommanderError)) throw error;
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : EXIT_BAD_INPUT;
}
