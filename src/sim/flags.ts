import { InputError, unknownName } from './input-error.js';

/** A flag set as a number, one name or a list of names. */
export type Flags<Name extends string = string> = number | Name | readonly Name[];

/** Finds a name in any letter case, with or without Linux's prefix. */
export function nameIn<Name extends string>(names: readonly Name[], name: string, prefix: string): Name {
  const upper = name.trim().toUpperCase();
  const bare = upper.startsWith(prefix) ? upper.slice(prefix.length) : upper;
  const found = names.find((candidate) => candidate === bare);
  if (found === undefined) throw new InputError(unknownName(`${prefix}* name`, bare, names));
  return found;
}

export function flagBits(table: Readonly<Record<string, number>>, flags: Flags, prefix: string): number {
  if (typeof flags === 'number') return flags;
  const names = Object.keys(table);
  return [flags].flat().reduce((bits, name) => bits | (table[nameIn(names, name, prefix)] ?? 0), 0);
}

export function flagNames<Name extends string>(table: Readonly<Record<Name, number>>, bits: number): Name[] {
  return (Object.keys(table) as Name[]).filter((name) => (bits & table[name]) !== 0);
}
