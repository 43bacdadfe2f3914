import { expect } from 'vitest';
import { expectClose } from '../../support/index.js';
import { UNSEEN } from './apps/scenario.js';

/** Checks what `scenario` returned in some runtime. */
export function expectReport(report, kind) {
  expect(report.backend.kind, report.backend.reason).toBe(kind);
  const prices = UNSEEN.map(({ price }) => price);
  expectClose(report.predictions.linear.batch, prices, 1e-9);
  expectClose(report.predictions.boosted.batch, prices, 0.25);
  expectClose(report.predictions.logLink.batch, prices, 0.25);
  for (const { batch, byRow } of Object.values(report.predictions)) expect(byRow).toEqual(batch);
}
