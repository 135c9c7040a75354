import { readFileSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import { type FieldPath, InputError } from '../sim/input-error.js';
import { decodeText } from '../sim/text.js';
import { validate } from '../sim/validate.js';
import { inlineDelayTraces } from './delay-trace.js';
import { type Scenario, ScenarioSchema } from './scenario.js';

export const MAX_SCENARIO_BYTES = 8 * 1024 * 1024;

const SHORTEST_KEY_DIGITS = 32;

type Locator = (path: FieldPath) => string;
/** Where each parsed scenario came from, so that errors found while building it can name the line too. */
const locators = new WeakMap<object, Locator>();

/** Runs `action`, and gives any `InputError` from it the file and line of its field. */
export function inScenario<T>(scenario: object, action: () => T): T {
  return located(locators.get(scenario), action);
}

/** A copy with some top-level fields replaced, whose errors still name the original's lines. */
export function amendScenario(scenario: Scenario, changes: Partial<Scenario>): Scenario {
  const amended = { ...scenario, ...changes };
  const locator = locators.get(scenario);
  if (locator) locators.set(amended, locator);
  return amended;
}

/** Reads YAML or JSON. `name` is what error messages call it. */
export function parseScenario(source: string | Uint8Array, name = 'scenario'): Scenario {
  if (source.length > MAX_SCENARIO_BYTES) throw tooLarge(name);
  const text = located(
    () => name,
    () => decodeText(typeof source === 'string' ? Buffer.from(source) : source),
  );
  const lines = new LineCounter();
  // A no-break space, as from a web page, looks like a space and would be read as part of a key or value.
  const document = parseDocument(text.replaceAll('\u00a0', ' '), {
    lineCounter: lines,
    merge: true,
    prettyErrors: false,
    logLevel: 'silent',
  });
  const [syntaxError] = document.errors;
  if (syntaxError)
    throw new InputError(syntaxError.message, [], `${name}:${lines.linePos(syntaxError.pos[0]).line}`);
  const locator: Locator = (path) => `${name}:${lines.linePos(offsetOf(document, path)).line}`;
  const scenario = located(locator, () => validate(ScenarioSchema, toValue(document)));
  locators.set(scenario, locator);
  return scenario;
}

export function readScenario(path: string): Scenario {
  try {
    if (statSync(path).size > MAX_SCENARIO_BYTES) throw tooLarge(path);
    const scenario = parseScenario(readFileSync(path), path);
    inScenario(scenario, () => inlineDelayTraces(scenario, dirname(path)));
    return scenario;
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

function toValue(document: Document): unknown {
  // A key written without quotes looks like a number, and no number is this long.
  visit(document, {
    Scalar: (_, node) =>
      void (
        typeof node.value === 'number' &&
        (node.source?.length ?? 0) >= SHORTEST_KEY_DIGITS &&
        (node.value = node.source)
      ),
  });
  try {
    return document.toJS({ maxAliasCount: 100_000 });
  } catch (error) {
    throw new InputError((error as Error).message);
  }
}

/** Where the field starts, or the nearest field around it that is written down. */
function offsetOf(document: Document, path: FieldPath): number {
  let node: unknown = document.contents;
  let offset = isNode(node) ? (node.range?.[0] ?? 0) : 0;
  for (const key of path) {
    const pair = isMap(node)
      ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === key)
      : undefined;
    node = isSeq(node) ? node.items[Number(key)] : pair?.value;
    const mark = pair?.key ?? node;
    if (!isNode(mark)) break;
    offset = mark.range?.[0] ?? offset;
  }
  return offset;
}
