import Type from 'typebox';
import { FindingSchema } from '../../lab/report.js';
import { FINDING_FIXES, type FindingCode } from '../../sim/finding-codes.js';
import { Fields } from '../../sim/validate.js';
import { operation } from '../method.js';
import { Empty } from '../schema.js';

const Finding = Fields({
  ...FindingSchema.properties,
  code: Type.Unsafe<FindingCode>({ type: 'string', enum: Object.keys(FINDING_FIXES) }),
});

export const FINDING_OPERATIONS = {
  'findings.list': operation({
    http: ['GET', '/v1/findings'],
    summary: 'What the lab noticed going wrong, with the fixes',
    params: Empty,
    result: Type.Array(Finding),
    call: (_, { service }) => service.lab.findings(),
  }),
};
