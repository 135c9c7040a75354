import Type, { type Static, type TSchema } from 'typebox';
import Value from 'typebox/value';
import { inField, InputError, unknownName } from './input-error.js';

/** The parts of JSON Schema that `validate` walks by itself; the library checks the rest. */
interface Shape {
  type?: string | string[];
  enum?: unknown[];
  const?: unknown;
  anyOf?: Shape[];
  items?: Shape | Shape[];
  minItems?: number;
  maxItems?: number;
  maxProperties?: number;
  required?: string[];
  properties?: Record<string, Shape>;
  patternProperties?: Record<string, Shape>;
  propertyNames?: Shape;
  title?: string;
  discriminator?: { propertyName: string };
}

/** An object in which an unknown key is an error. */
export function Fields<Properties extends Type.TProperties>(
  properties: Properties,
  description?: string,
): Type.TObject<Properties> {
  return Type.Object(properties, { additionalProperties: false, ...(description && { description }) });
}

/** A value that is valid when `parse` takes it. `parse` throws an `InputError` that says what is wrong. */
export function Parsed<Input>(
  schema: Shape & { description?: string },
  parse: (value: Input) => unknown,
): Type.TUnsafe<Input> {
  const complaint = (value: unknown): string | undefined => {
    if (![schema.type].flat().includes(kindOf(value)))
      return `must be ${describeShape(schema)}, not ${describeValue(value)}`;
    try {
      parse(value as Input);
      return undefined;
    } catch (error) {
      if (error instanceof InputError) return error.reason;
      throw error;
    }
  };
  return Type.Refine(
    Type.Unsafe<Input>({ ...schema }),
    (value: unknown) => complaint(value) === undefined,
    (value: unknown) => complaint(value) ?? '',
  );
}

/**
 * Checks a value and returns a tidied copy: names from a fixed list take the list's letter case, and an
 * empty value where fields belong becomes `{}`. Throws an `InputError` for the first field that is wrong.
 */
export function validate<Schema extends TSchema>(schema: Schema, value: unknown): Static<Schema> {
  return walk(schema as Shape, value) as Static<Schema>;
}

const DECIMAL = /^\s*[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?\s*$/i;
const kindOf = (value: unknown): string =>
  value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value;
const KIND_WORDS: Record<string, string> = {
  object: 'a mapping of keys to values',
  array: 'a list',
  string: 'text',
  number: 'a number',
  integer: 'a whole number',
  boolean: 'true or false',
};

const knownKinds = new WeakMap<Shape, string[]>();

function kindsOf(shape: Shape): string[] {
  let kinds = knownKinds.get(shape);
  if (!kinds) {
    kinds = shape.anyOf?.flatMap(kindsOf) ?? shape.enum?.map(kindOf) ?? [shape.type ?? []].flat();
    knownKinds.set(shape, kinds);
  }
  return kinds;
}

function describeShape(shape: Shape): string {
  return [...new Set(kindsOf(shape).map((kind) => KIND_WORDS[kind] ?? kind))].join(' or ');
}

function describeValue(value: unknown): string {
  if (value === null || value === undefined) return 'empty';
  return typeof value === 'object'
    ? (KIND_WORDS[kindOf(value)] ?? '')
    : (typeof value === 'string' ? JSON.stringify(value) : String(value)).slice(0, 80);
}

function takesKind(shape: Shape, value: unknown): boolean {
  const kinds = kindsOf(shape);
  return (
    kinds.length === 0 ||
    kinds.includes(kindOf(value)) ||
    (Number.isInteger(value) && kinds.includes('integer'))
  );
}

function walk(shape: Shape, value: unknown): unknown {
  if (value === null && shape.type === 'object') value = {};
  if (value === null && shape.type === 'array') value = [];
  // A URL has only text, and a template often quotes its numbers.
  if (
    typeof value === 'string' &&
    (shape.type === 'number' || shape.type === 'integer') &&
    DECIMAL.test(value)
  )
    value = Number(value);
  if (shape.enum) return walkEnum(shape.enum, shape.title ?? 'value', value);
  if (!takesKind(shape, value))
    throw new InputError(`must be ${describeShape(shape)}, not ${describeValue(value)}`);
  if (shape.anyOf && shape.discriminator)
    return walk(
      chosenBranch(shape.anyOf, shape.discriminator.propertyName, value as Record<string, unknown>),
      value,
    );
  if (shape.anyOf)
    return walkUnion(
      shape.anyOf.filter((branch) => takesKind(branch, value)),
      value,
    );
  if (shape.type === 'object') return walkObject(shape, value as Record<string, unknown>);
  if (shape.type === 'array') return walkArray(shape, value as unknown[]);
  if (Value.Check(shape, value)) return value;
  if (shape.const !== undefined)
    throw new InputError(`must be ${describeValue(shape.const)}, not ${describeValue(value)}`);
  const [error] = Value.Errors(shape, value);
  throw new InputError(
    error?.keyword === '~refine'
      ? error.message
      : `${error?.message ?? 'is not valid'}, not ${describeValue(value)}`,
  );
}

function walkEnum(names: unknown[], what: string, value: unknown): unknown {
  if (value === null) throw new InputError(`is empty; give one of: ${names.join(', ')}`);
  const text = typeof value === 'object' ? describeValue(value) : String(value).trim();
  const match = names.find((name) => String(name).toLowerCase() === text.toLowerCase());
  if (match === undefined) throw new InputError(unknownName(what, text, names.map(String)));
  return match;
}

/** The branch that the value's `key` names. */
function chosenBranch(branches: Shape[], key: string, value: Record<string, unknown>): Shape {
  if (value[key] === undefined) throw new InputError('is missing', [key]);
  const names = branches.map(({ properties }) => properties?.[key]?.enum?.[0]);
  return branches[names.indexOf(inField([key], () => walkEnum(names, key, value[key])))] ?? {};
}

/** When no branch fits, the one that got furthest has the most useful complaint. */
function walkUnion(branches: Shape[], value: unknown): unknown {
  // Objects that differ in their first field are told apart by it.
  const named = branches.filter(
    ({ required: [key] = [] }) => key !== undefined && Object.hasOwn(Object(value), key),
  );
  if (named.length > 0) branches = named;
  let deepest: InputError | undefined;
  for (const branch of branches) {
    try {
      return walk(branch, value);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (!deepest || error.path.length > deepest.path.length) deepest = error;
    }
  }
  throw deepest ?? new InputError('is not valid');
}

function walkArray({ items = {}, minItems = 0, maxItems = Infinity }: Shape, value: unknown[]): unknown[] {
  if (Array.isArray(items)) minItems = maxItems = items.length;
  if (value.length < minItems || value.length > maxItems) {
    const bound =
      minItems === maxItems
        ? `${minItems}`
        : value.length < minItems
          ? `at least ${minItems}`
          : `at most ${maxItems}`;
    throw new InputError(`must have ${bound} entries, not ${value.length}`);
  }
  return value.map((item, at) =>
    inField([at], () => walk((Array.isArray(items) ? items[at] : items) ?? {}, item)),
  );
}

function walkObject(shape: Shape, value: Record<string, unknown>): Record<string, unknown> {
  const { properties = {}, propertyNames, maxProperties = Infinity } = shape;
  const [anyKey] = Object.values(shape.patternProperties ?? {});
  const given = Object.entries(value).filter(([, field]) => field !== undefined);
  if (given.length > maxProperties)
    throw new InputError(`must have at most ${maxProperties} entries, not ${given.length}`);
  const entries = given.map(([key, field]) =>
    inField([key], () => {
      const fieldShape = Object.hasOwn(properties, key) ? properties[key] : anyKey;
      if (!fieldShape) throw new InputError(unknownName('key', key, Object.keys(properties)));
      if (propertyNames) walk(propertyNames, key);
      return [key, walk(fieldShape, field)] as const;
    }),
  );
  const missing = shape.required?.find((key) => value[key] === undefined);
  if (missing !== undefined) throw new InputError('is missing', [missing]);
  return Object.fromEntries(entries);
}
