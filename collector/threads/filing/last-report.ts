import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import { remember } from '../../../protocol/remember.ts'
import { parseTypeUri } from '../../../protocol/type-uri.ts'
import type { HeardReport } from '../../reconstruct/model/heard-report.ts'

export type LastReportTest = (heard: HeardReport) => boolean

/**
 * Gives a quick test of whether a report is likely to be among its thread's last: an error, or the success of a message
 * that no other kind follows. It decides only when a thread is assembled and how long it stays in memory, never a verdict.
 */
export function lastReportTest(catalogue: Catalogue): LastReportTest {
  const lastStepOf = remember((type) => {
    const uri = parseTypeUri(type)
    const step = uri && uri.generic !== 'forward' && catalogue.find(uri)?.stepsByName.get(uri.foldedName)
    return step && step.next.every((next) => next === step) ? step : null
  })
  return ({ report: { outcome, type } }) =>
    outcome === 'ERR' || (outcome === 'OK' && type !== null && lastStepOf(type) !== null)
}
