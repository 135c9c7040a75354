import Type from 'typebox';
import { Fields } from '../sim/validate.js';
import { Duration } from './schema/quantities.js';

const Command = Type.String({ minLength: 1, maxLength: 65_536 });

export const ProgramsSchema = Type.Array(
  Type.Union([Command, Fields({ command: Command, at: Type.Optional(Duration) })]),
  { maxItems: 64 },
);
