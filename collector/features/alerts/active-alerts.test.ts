import { randomUUID } from 'node:crypto'
import { describe, expect, it } from 'vitest'
import { systemClock } from '../../base/clock.ts'
import { ruleSchema } from '../../base/config/alert-rules.ts'
import type { Store } from '../../clickhouse/store.ts'
import { ActiveAlerts } from './active-alerts.ts'
import { AlertLog } from './alert-log.ts'
import { familyOf } from './folding.ts'
import { OTHER_CAUSES, type AlertRecord } from './model/alert-record.ts'
import { alertLimits } from './model/limits.ts'

type Failure = [handler: string, cause: string]

const rule = ruleSchema.parse({ name: 'errors', when: 'error' })
let aheadMs = 0
const clock = { ...systemClock, now: () => Date.now() + aheadMs }

function noAlerts(groupOf?: (handler: string) => string): ActiveAlerts {
  // Nothing is flushed, so no store is needed.
  return new ActiveAlerts({ alertLog: new AlertLog({ clock } as Store), clock, groupOf })
}

/** Counts one batch, and gives the alert of its first failure. */
function fail(active: ActiveAlerts, ...failures: Failure[]): AlertRecord {
  const alerts = active.alertsFor(
    rule,
    '',
    failures.map(([handler, cause]) => ({ handler, cause })),
  )
  for (const [alert, own] of alerts) {
    for (const { handler } of own) {
      active.addHandler(alert, handler)
      active.add(alert, true)
    }
  }
  return [...alerts.keys()][0]!
}

const letters = (index: number): string => String(index).replace(/\d/g, (digit) => 'ghijklmnop'[Number(digit)]!)

const FLOODS: [string, (index: number) => Failure, number][] = [
  ['one cause at numbered wallets', (index) => [`wallet-${index}`, 'locked'], 6],
  ['one cause at wallets named by ids', () => [`0${randomUUID()}`, 'locked'], 6],
  ['one cause at unlike names', (index) => [letters(index), 'locked'], 9],
  ['many causes at one handler', (index) => ['noisy', letters(index)], 26],
  ['many causes at many wallets', (index) => [`wallet-${index}`, letters(index)], 26],
  ['many causes, each at many wallets', (index) => [`wallet-${index}`, letters(index % 40)], 51],
]

describe.each(FLOODS)('%s', (_, failureOf, alertsIfSlow) => {
  const flood = Array.from({ length: 1000 }, (_, index) => failureOf(index))

  it('is one alert if it comes at once, and an error in its midst is another', () => {
    const active = noAlerts()
    fail(active, ['issuer', 'ledger is down'], ...flood)
    expect(active.alerts).toMatchObject([{ handler: 'issuer', cause: 'ledger is down' }, { count: 1000 }])
  })

  it('is few alerts if it trickles in, and leaves room for an error after it', () => {
    const active = noAlerts()
    for (const failure of flood) fail(active, failure)
    expect(active.alerts.length).toBeLessThanOrEqual(alertsIfSlow)
    expect(fail(active, ['issuer', 'ledger is down'])).toMatchObject({ handler: 'issuer', cause: 'ledger is down' })
  })
})

it('leaves room after a sudden flood even for a failure that looks like part of it', () => {
  const active = noAlerts()
  fail(active, ...Array.from({ length: 1000 }, (_, index): Failure => [letters(index), letters(index)]))
  fail(active, ...Array.from({ length: 1000 }, (_, index): Failure => ['issuer', letters(index)]))
  expect(active.alerts).toMatchObject([{ group: '*', handlerCount: 1000 }, { handler: 'issuer' }])
  expect(fail(active, ['issuer', 'ledger is down']).cause).toBe('ledger is down')
})

it('tells the issuer apart from the wallets that have its cause', () => {
  const active = noAlerts()
  for (let index = 0; index < 50; index++) fail(active, [`wallet-${index}`, 'locked'])
  expect(active.alerts.at(-1)).toMatchObject({ handler: null, group: 'wallet-*', handlerCount: 45 })
  expect(fail(active, ['issuer', 'locked']).handler).toBe('issuer')
})

it('lists more causes apart as time passes, up to the limit on open alerts and again once some have closed', () => {
  const active = noAlerts()
  const { maxOpen } = alertLimits.perHandler
  for (let index = 0; index < maxOpen + 7; index++, aheadMs += 60_000) fail(active, ['noisy', letters(index)])
  expect(active.alerts).toHaveLength(maxOpen + 1)
  expect(active.alerts.at(-1)).toMatchObject({ handler: 'noisy', cause: OTHER_CAUSES, count: 7 })
  active.close(active.alerts[0]!)
  expect(fail(active, ['noisy', 'locked']).cause).toBe('locked')
})

it('counts the handlers of a configured group as one', () => {
  const active = noAlerts((handler) => (handler === 'issuer' ? handler : 'phones'))
  for (const handler of ['ann', 'bob', 'ann', 'issuer']) fail(active, [handler, 'locked'])
  expect(active.alerts).toMatchObject([
    { handler: null, group: 'phones', handlers: ['ann', 'bob'], handlerCount: 2, count: 3 },
    { handler: 'issuer' },
  ])
})

it('goes on with a stored alert that has the broad form of a cause, for the host that it was about', () => {
  const active = noAlerts()
  const stored = fail(active, ['faber', 'no route to host #'])
  const noMessage = { key: '', rowId: '', threadId: null, messageId: null, messageType: null, handlers: [], route: [] }
  active.addSample(stored, { ...noMessage, text: 'ERR (no route to host 10.0.0.7:8020)' })
  expect(fail(active, ['faber', 'no route to host 10.0.0.7:8020'])).toBe(stored)
  expect(fail(active, ['faber', 'no route to host 10.0.0.8:8020'])).not.toBe(stored)
})

it.each([
  ['wallet-17', 'wallet-*'],
  ['wallet17', 'wallet*'],
  ['acme.wallet.ann', 'acme.wallet.*'],
  ['did:key:z6MkhaXg', 'did:key:*'],
  ['fade1234-5717-4562', '#'],
  ['issuer', undefined],
])('puts %s in the family %s', (handler, family) => {
  expect(familyOf(handler)).toBe(family)
})

it('resolves an alert with its last open occurrence, and fires the same one again until it is closed', () => {
  const active = noAlerts()
  const alert = fail(active, ['faber', 'locked'], ['faber', 'locked'])
  active.recover(alert)
  expect(alert.state).toBe('firing')
  active.recover(alert)
  expect(alert).toMatchObject({ state: 'resolved', resolution: 'recovered' })
  fail(active, ['faber', 'locked'])
  expect(alert).toMatchObject({ state: 'firing', count: 3, resolvedAt: null })
  active.close(alert)
  expect(alert).toMatchObject({ state: 'resolved', resolution: 'quiet' })
  expect(fail(active, ['faber', 'locked']).id).not.toBe(alert.id)
})
