import Type from 'typebox';
import { Fields } from '../sim/validate.js';
import { Duration } from './schema/quantities.js';

export const ExpectationSchema = Fields({ clock: Type.String(), maxError: Duration });
