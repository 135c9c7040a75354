import Type, { type Static } from 'typebox';
import type { SocketAddress, SocketFamily } from '../../host/api.js';
import { Address, addressOf } from '../../lab/schema/quantities.js';
import { Fields } from '../../sim/validate.js';
import { ANY_ADDRESS } from '../../wire/ip-address.js';
import { checkOnly, Count, MacAddress, macOf, U16 } from '../schema.js';

const INET = { address: Type.Optional(Address), port: Type.Optional(U16), scopeId: Type.Optional(Count) };
const UNIX = { path: Type.Optional(Type.String()) };
const PACKET = {
  ifindex: Type.Optional(Count),
  protocol: Type.Optional(U16),
  mac: Type.Optional(MacAddress),
  hardwareType: Type.Optional(U16),
  packetType: Type.Optional(U16),
};
const FAMILY_FIELDS: Record<SocketFamily, object> = { inet: INET, inet6: INET, unix: UNIX, packet: PACKET };

export const ADDRESS_FIELDS = { ...INET, ...UNIX, ...PACKET };
export const AnyAddress = Fields(ADDRESS_FIELDS, "A socket address, with the fields of the socket's family");
export type WireAddress = Static<typeof AnyAddress>;

/** What is left out is zero, as in a C struct. */
export function socketAddress(family: SocketFamily, given: WireAddress): SocketAddress {
  checkOnly(Object.keys(FAMILY_FIELDS[family]), given, `an address of family ${family}`);
  const {
    address,
    port = 0,
    scopeId,
    path = '',
    ifindex = 0,
    protocol = 0,
    mac,
    hardwareType,
    packetType,
  } = given;
  if (family === 'unix') return { path };
  if (family === 'packet')
    return { ifindex, protocol, mac: mac === undefined ? undefined : macOf(mac), hardwareType, packetType };
  return { address: addressOf(address ?? ANY_ADDRESS[family === 'inet' ? 4 : 6]), port, scopeId };
}
