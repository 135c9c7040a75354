/** The in-process door: build a lab, make system calls on its hosts, and move time. */
export * from './host/api.js';
export type { FaultRecord } from './lab/faults/injector.js';
export type { FaultEvent, FaultName } from './lab/faults/table.js';
export { type ClockStatus, createLab, type Lab, type LabOptions } from './lab/lab.js';
export { parseScenario, readScenario } from './lab/scenario-file.js';
export { type Scenario, ScenarioSchema } from './lab/scenario.js';
export type { Daemon } from './ptp/daemon.js';
export type { PtpStatus } from './ptp/status.js';
export { type Errno, SysError } from './sim/errno.js';
export type { FindingCode } from './sim/finding-codes.js';
export type { Finding } from './sim/findings.js';
export { InputError } from './sim/input-error.js';
export type { Expectation } from './lab/expectations.js';
export { failures } from './lab/failures.js';
export { type Observation, observe } from './lab/observer.js';
export { parseReport, type Report, ReportSchema } from './lab/report.js';
export { type RunOptions, runScenario } from './run/run-scenario.js';
