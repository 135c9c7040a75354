import { closest } from 'fastest-levenshtein';

/** Keys and indices that lead from the top of a document to one field. */
export type FieldPath = readonly (string | number)[];

function formatPath(path: FieldPath): string {
  return path.map((key, at) => (typeof key === 'number' ? `[${key}]` : at === 0 ? key : `.${key}`)).join('');
}

/** Something wrong in what a user wrote: a scenario, a request or a flag. */
export class InputError extends Error {
  constructor(
    readonly reason: string,
    readonly path: FieldPath = [],
    /** Such as `lab.yaml:12`. */
    readonly location?: string,
  ) {
    super([location, formatPath(path), reason].filter(Boolean).join(': '));
    this.name = 'InputError';
  }
}

/** Runs `action`, and places any `InputError` from it under `path`. */
export function inField<T>(path: FieldPath, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw error instanceof InputError ? new InputError(error.reason, [...path, ...error.path]) : error;
  }
}

/** Says that a name is unknown, and which valid one is nearest. */
export function unknownName(what: string, name: string, valid: Iterable<string>): string {
  const names = [...valid];
  const shown = name.length > 64 ? `${name.slice(0, 64)}…` : name;
  if (names.length === 0) return `unknown ${what} "${shown}"; there are none`;
  const all = names.length > 1 && names.length <= 12 ? ` (one of: ${names.join(', ')})` : '';
  return `unknown ${what} "${shown}"; did you mean "${closest(shown, names)}"?${all}`;
}

/** The entry of that name, or an `InputError` that suggests the nearest. */
export function lookUp<T>(what: string, name: string, entries: ReadonlyMap<string, T>): T {
  const entry = entries.get(name);
  if (entry === undefined) throw new InputError(unknownName(what, name, entries.keys()));
  return entry;
}
