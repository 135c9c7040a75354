import { SysError } from '../../sim/errno.js';
import { DEFAULT_MSS } from '../../wire/tcp.js';
import type { OptionHandlers } from '../socket/options.js';
import type { Connection } from './connection.js';

const SMALLEST_MAXSEG = 88;
const LARGEST_MAXSEG = 32_767;

export interface TcpSettings {
  noDelay: boolean;
  cork: boolean;
  /** `TCP_MAXSEG`; 0 is no limit. */
  maxSegment: number;
  /** `SO_LINGER`. On with no time, a close resets the connection. */
  linger: readonly [on: number, seconds: number];
}

export interface TcpOptionTarget {
  readonly settings: TcpSettings;
  readonly connection: Connection | undefined;
  readonly peerContext: string | undefined;
}

export const TCP_OPTIONS: OptionHandlers<TcpOptionTarget> = {
  TCP_NODELAY: {
    get: ({ settings }) => Number(settings.noDelay),
    set: ({ settings, connection }, value) => {
      settings.noDelay = value !== 0;
      if (settings.noDelay && connection?.phase === 'open') connection.sender.push(true);
    },
  },
  TCP_CORK: {
    get: ({ settings }) => Number(settings.cork),
    set: ({ settings, connection }, value) => {
      settings.cork = value !== 0;
      if (!settings.cork && connection?.phase === 'open') connection.sender.uncork();
    },
  },
  TCP_MAXSEG: {
    get: ({ settings, connection }) => connection?.sender.segmentSize ?? (settings.maxSegment || DEFAULT_MSS),
    set: ({ settings }, value) => {
      if (value !== 0 && (value < SMALLEST_MAXSEG || value > LARGEST_MAXSEG)) {
        throw new SysError('EINVAL', `TCP_MAXSEG must be from ${SMALLEST_MAXSEG} to ${LARGEST_MAXSEG}`);
      }
      settings.maxSegment = value;
    },
  },
  TCP_QUICKACK: {
    get: ({ connection }) => Number(!connection?.acks.interactive),
    set: ({ connection }, value) => {
      if (connection?.phase !== 'open') return;
      connection.acks.interactive = value === 0;
      if (value !== 0 && connection.acks.owed) connection.sendAck();
    },
  },
  SO_PEERSEC: {
    get: ({ peerContext }) => {
      if (peerContext === undefined)
        throw new SysError('ENOPROTOOPT', 'the connection did not come through a labelled SA');
      return peerContext;
    },
  },
  SO_LINGER: {
    get: ({ settings }) => settings.linger,
    set: ({ settings }, [on, seconds]) => {
      if (on === undefined || seconds === undefined)
        throw new SysError('EINVAL', 'SO_LINGER takes l_onoff and l_linger');
      settings.linger = [Number(on !== 0), seconds];
    },
  },
};
