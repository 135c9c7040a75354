import { closeSync, openSync, readSync } from 'node:fs';
import { dirname } from 'node:path';
import { type FieldPath, InputError } from '../sim/input-error.js';
import { decodeText } from '../sim/text.js';
import { validate } from '../sim/validate.js';
import { inlineDelayTraces } from './delay-trace.js';
import { type Scenario, ScenarioSchema } from './scenario.js';
import { YamlText } from './yaml.js';

export const MAX_SCENARIO_BYTES = 8 * 1024 * 1024;

type Locator = (path: FieldPath) => string;
/** Where each parsed scenario came from, so that errors found while building it can name the line too. */
const locators = new WeakMap<object, Locator>();

/** Runs `action`, and gives any `InputError` from it the file and line of its field. */
export function inScenario<T>(scenario: object, action: () => T): T {
  return located(locators.get(scenario), action);
}

/** A copy with some top-level fields replaced, whose errors still name the original's lines. */
export function amendScenario(scenario: Scenario, changes: Partial<Scenario>): Scenario {
  return locatedAs(scenario, { ...scenario, ...changes });
}

/** A tidied copy, checked against the schema, whose errors still name the original's lines. */
export function checkedScenario(scenario: Scenario): Scenario {
  return locatedAs(
    scenario,
    inScenario(scenario, () => validate(ScenarioSchema, scenario)),
  );
}

function locatedAs(original: Scenario, copy: Scenario): Scenario {
  const locator = locators.get(original);
  if (locator) locators.set(copy, locator);
  return copy;
}

/** Parses the text again when asked, so that a lab does not keep the syntax tree for its whole life. */
const locatorIn =
  (text: string, name: string): Locator =>
  (path) =>
    new YamlText(text, name).locate(path);

/** Reads YAML or JSON. `name` is what error messages call it. */
export function parseScenario(source: string | Uint8Array, name = 'scenario'): Scenario {
  if (source.length > MAX_SCENARIO_BYTES) throw tooLarge(name);
  const text = located(
    () => name,
    () => decodeText(typeof source === 'string' ? Buffer.from(source) : source),
  );
  const yaml = new YamlText(text, name);
  const scenario = located(
    (path) => yaml.locate(path),
    () => validate(ScenarioSchema, yaml.value),
  );
  locators.set(scenario, locatorIn(text, name));
  return scenario;
}

export function readScenario(path: string): Scenario {
  const scenario = parseScenario(readBytes(path), path);
  inScenario(scenario, () => inlineDelayTraces(scenario, dirname(path)));
  return scenario;
}

/** A pipe has no size to check first. */
function readUpTo(path: string, limit: number): Buffer {
  const file = openSync(path, 'r');
  try {
    const bytes = Buffer.allocUnsafe(limit);
    let length = 0;
    for (let got = 1; got > 0 && length < limit; length += got)
      got = readSync(file, bytes, length, limit - length, null);
    return bytes.subarray(0, length);
  } finally {
    closeSync(file);
  }
}

function readBytes(path: string): Buffer {
  try {
    return readUpTo(path, MAX_SCENARIO_BYTES + 1);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    throw new InputError(
      code === 'ENOENT'
        ? 'there is no such file'
        : code === 'EISDIR'
          ? 'is a folder, not a scenario file'
          : `cannot be read (${code})`,
      [],
      path,
    );
  }
}

const tooLarge = (name: string): InputError =>
  new InputError(`a scenario can have at most ${MAX_SCENARIO_BYTES >> 20} MiB`, [], name);

function located<T>(locator: Locator | undefined, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (!locator || !(error instanceof InputError) || error.location !== undefined) throw error;
    throw new InputError(error.reason, error.path, locator(error.path));
  }
}
