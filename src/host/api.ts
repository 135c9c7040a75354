/** Everything that a program on an emulated host can use. */
export {
  type HwtstampConfig,
  type HwtstampRequest,
  RX_FILTERS,
  type RxFilter,
  TX_TYPES,
  type TxType,
} from '../nic/hwtstamp.js';
export { SOF_TIMESTAMPING, type TimestampingFlag } from '../nic/timestamping-flags.js';
export { PTP_PEROUT } from '../phc/features.js';
export {
  type ExttsEvent,
  type PeroutRequest,
  type Pin,
  PIN_FUNCTIONS,
  type PinFunction,
  PTP_EXTTS,
} from '../phc/pins.js';
export { SYSTEM_CLOCK_IDS, type SystemClockId } from '../phc/system-clock.js';
export {
  ADJ,
  frequencyTimex,
  scaledPpmToPpb,
  STA,
  stepTimex,
  TIME,
  type Timex,
  type TimexResult,
} from '../phc/timex.js';
export { type Epoll, EPOLL, type EpollEvent } from './epoll.js';
export { type Caller, OpenFile, POLL } from './file.js';
export type { ClockId, Host, TimestampingInfo } from './host.js';
export { ARPHRD, IFF, type InterfaceInfo, type LinkChange } from './link/interface-info.js';
export { type Operstate, OPERSTATES } from './link/link-state.js';
export { PACKET_TYPE, TX_STAGES, type TxStage } from './link/packet.js';
export type { CrossTimestamp, PhcAttributes, PhcCapabilities, PhcFile } from './phc-file.js';
export type { OffsetSample } from './phc-reader.js';
export type { InetAddress, PacketAddress, SocketAddress, UnixAddress } from './socket/address.js';
export type { ControlMessage, ExtendedError, SendControl } from './socket/control.js';
export { type OptionInput, type OptionName, type OptionValue, SOCKET_OPTIONS } from './socket/options.js';
export {
  type Message,
  MSG,
  type ReceiveRequest,
  type SendRequest,
  type Socket,
  type SocketFamily,
  type SocketType,
} from './socket/socket.js';
export type { TimerFd, TimerRequest, TimerSetting } from './timerfd.js';
export { type Deadline, type Interest, readyEvents } from './wait.js';
export type { RingMemory } from './packet/ring-memory.js';
export { TP_STATUS } from './packet/tpacket.js';
export type { EspCipher } from '../wire/esp.js';
export type * from '../xfrm/types.js';
export type { XfrmCalls } from './xfrm-calls.js';
export type { Sysctl, SysctlName } from './sysctl.js';
