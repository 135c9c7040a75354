import { expect, test } from 'vitest';
import { NetlinkSocket } from '../../src/abi/netlink/socket.js';
import { errnoOf, pair } from '../support/lab.js';

const [NETLINK_XFRM, XFRMGRP_SA] = [6, 4];

test('a bind that is refused its groups leaves the socket unbound', () => {
  const host = pair().lab.attach('a', { name: 'guest', privileged: false });
  const socket = new NetlinkSocket({ host, nextId: () => 7 }, 'raw', NETLINK_XFRM);
  expect(errnoOf(() => socket.bind({ portId: 0, groups: XFRMGRP_SA }))).toBe('EPERM');
  socket.bind({ portId: 0, groups: 0 });
  expect(socket.getsockname()).toEqual({ portId: 7, groups: 0 });
});
