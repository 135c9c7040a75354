import type { Static, TObject } from 'typebox';
import Value from 'typebox/value';
import { InputError } from '../sim/input-error.js';
import { decodeText } from '../sim/text.js';

/** Reads JSON that phclab wrote. Fields that a later release added are kept; another `version` is refused. */
export function parseVersioned<Schema extends TObject>(
  schema: Schema,
  what: string,
  source: string | Uint8Array,
  name: string,
): Static<Schema> {
  const refusal = (reason: string): InputError => new InputError(reason, [], name);
  let value: { version?: unknown } | null;
  try {
    value = JSON.parse(decodeText(Buffer.from(source))) as typeof value;
  } catch (error) {
    throw refusal(`is not a ${what}: ${(error as Error).message}`);
  }
  const { const: known } = schema.properties.version as { const: number };
  const version = value?.version;
  if (typeof version === 'number' && version > known)
    throw refusal(
      `is a ${what} of version ${version}, and this phclab reads version ${known}; upgrade phclab`,
    );
  if (Value.Check(schema, value)) return value;
  const [error] = Value.Errors(schema, value);
  throw refusal(`is not a ${what}: ${error?.instancePath || 'it'} ${error?.message}`);
}
