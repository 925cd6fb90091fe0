import { expect, it } from 'vitest'
import { systemClock } from '../../base/clock.ts'
import { ruleSchema } from '../../base/config/alert-rules.ts'
import type { Store } from '../../clickhouse/store.ts'
import { ActiveAlerts, OTHER_CAUSES } from './active-alerts.ts'
import { AlertLog } from './alert-log.ts'
import { alertLimits } from './model/limits.ts'

const rule = ruleSchema.parse({ name: 'errors', when: 'error' })

function activeWith(count: number, groupOf: (index: number) => [handler: string, cause: string]): ActiveAlerts {
  // Nothing is flushed, so no store is needed.
  const active = new ActiveAlerts(new AlertLog({ clock: systemClock } as Store), systemClock, () => {})
  for (let index = 0; index < count; index++) active.add(active.alertFor(rule, ...groupOf(index)), true)
  return active
}

it('gathers a handler’s causes past the limit in one alert, and still lists other handlers apart', () => {
  const active = activeWith(alertLimits.groupsPerHandler + 7, (index) => ['noisy', `cause ${index}`])
  expect(active.alerts).toHaveLength(alertLimits.groupsPerHandler + 1)
  expect(active.alerts.at(-1)).toMatchObject({ handler: 'noisy', cause: OTHER_CAUSES, count: 7 })
  expect(active.alertFor(rule, 'noisy', 'cause 0').count).toBe(1)
  expect(active.alertFor(rule, 'faber', 'locked').cause).toBe('locked')
})

it('gathers a rule’s groups past the limit in one alert, until some have closed', () => {
  const active = activeWith(alertLimits.groupsPerRule + 7, (index) => [`agent ${index}`, 'locked'])
  expect(active.alerts).toHaveLength(alertLimits.groupsPerRule + 1)
  expect(active.alerts.at(-1)).toMatchObject({ handler: null, cause: OTHER_CAUSES, count: 7 })
  for (const alert of active.alerts.slice(0, 2)) active.close(alert)
  expect(active.alertFor(rule, 'faber', 'locked').handler).toBe('faber')
})

it('resolves an alert with its last open occurrence, and fires the same one again until it is closed', () => {
  const active = activeWith(2, () => ['faber', 'locked'])
  const alert = active.alerts[0]!
  active.recover(alert)
  expect(alert.state).toBe('firing')
  active.recover(alert)
  expect(alert).toMatchObject({ state: 'resolved', resolution: 'recovered' })
  active.add(active.alertFor(rule, 'faber', 'locked'), true)
  expect(alert).toMatchObject({ state: 'firing', count: 3, resolvedAt: null })
  active.close(alert)
  expect(alert).toMatchObject({ state: 'resolved', resolution: 'quiet' })
  expect(active.alertFor(rule, 'faber', 'locked').id).not.toBe(alert.id)
})
