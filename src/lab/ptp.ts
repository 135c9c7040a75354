import Type from 'typebox';
import { Fields } from '../sim/validate.js';

export const PtpSchema = Fields({ role: Type.Enum(['server', 'client', 'auto'], { title: 'role' }) });
