import type { Host } from '../../../host/api.js';
import { keyOf } from '../../structs/basic.js';
import { type Attributes, XFRMA } from './structs.js';

/** Refuses an attribute that would change what Linux does, and that is not emulated. One that is all zeros asks for nothing. */
export function refuseUnknown(host: Host, attributes: Attributes, understood: readonly number[]): void {
  for (const [type, value] of attributes) {
    if (!understood.includes(type) && value.some(Boolean))
      throw host.unsupported(`XFRMA_${keyOf(XFRMA, type) ?? type}`, 'EOPNOTSUPP');
  }
}
