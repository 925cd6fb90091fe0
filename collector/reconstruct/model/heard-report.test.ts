import { expect, it } from 'vitest'
import { wireReport } from '../../../test/support/reports.ts'
import { heard } from '../../../test/support/threads.ts'
import { distinctReports } from './heard-report.ts'

it.each([2, 200])('keeps the earliest receipt of each of %i reports, and live beats imported', (count) => {
  const wires = Array.from({ length: count }, (_, atMs) => wireReport('m', 'bob', { atMs }))
  const copies = (receivedAtMs: number, imported: boolean) =>
    wires.map((wire) => heard(wire, { receivedAtMs, imported }))
  expect(distinctReports([...copies(20, false), ...copies(10, true), ...copies(30, true)])).toEqual(copies(10, false))
})
