import { SysError } from '../sim/errno.js';
import { type FieldPath, inField, InputError } from '../sim/input-error.js';

/** As `inField`, for a field that is applied by system calls: one that the host refuses is bad input. */
export function configuring(path: FieldPath, action: () => void): void {
  inField(path, () => {
    try {
      action();
    } catch (error) {
      throw error instanceof SysError ? new InputError(error.message) : error;
    }
  });
}
