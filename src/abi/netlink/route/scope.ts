import { AF } from '../../../host/socket/socket.js';
import type { IpAddress } from '../../../wire/ip-address.js';
import { familyOf } from '../../structs/sockaddr.js';

export const RT_SCOPE = { UNIVERSE: 0, LINK: 253, HOST: 254 } as const;

/** Whether a dump that starts with this `rtgenmsg` takes in an address. A family that is not IP stands for both. */
export function inDump(request: Buffer, address: IpAddress): boolean {
  return (request[0] !== AF.inet && request[0] !== AF.inet6) || request[0] === familyOf(address);
}
