import Type from 'typebox';
import { Fields } from '../sim/validate.js';

export const Empty = Fields({});
export const Nanoseconds = Type.String({ pattern: '^-?\\d{1,20}$', description: 'Nanoseconds, in decimal' });
