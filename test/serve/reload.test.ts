import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { startHook, type Hook } from '../alerts/receivers.ts'
import { startCollector, temporaryFolder, type Collector } from '../support/collector.ts'
import { offerReports } from '../support/offers.ts'
import { wireReport } from '../support/reports.ts'

const file = join(temporaryFolder(), 'didtrace.yaml')
let collector: Collector
let hook: Hook
beforeAll(async () => {
  writeFileSync(file, 'stall-after: 1h')
  hook = await startHook()
  collector = await startCollector({ args: ['--config', file] })
})
afterAll(() => Promise.all([collector.stop(), hook.stop()]))

function reload(text: string): void {
  writeFileSync(file, text)
  collector.process.kill('SIGHUP')
}
const metrics = async () => (await fetch(`${collector.url}/metrics`)).text()
const told = () => hook.taken().flatMap(({ alert }) => (alert.rule === 'mine' ? [alert] : []))
const failure = (id: string, cause: string) => wireReport(id, 'kiosk-1', { outcome: `ERR (${cause})` })

it('takes up rules, channels, groups and timeouts on SIGHUP, and drops no report', async () => {
  await collector.post(offerReports({ id: 'waits', endpoint: 'https://a.example', atMs: 0, isAnswered: false }))
  await collector.settle()
  expect(await collector.get('/api/threads/waits')).toMatchObject({ status: 'pending' })

  reload(
    JSON.stringify({
      'stall-after': '1h,issue-credential=1ms',
      'handler-groups': { kiosks: 'kiosk-*' },
      retention: '3d',
      alerts: {
        channels: [{ name: 'desk', type: 'webhook', url: hook.url }],
        rules: [{ name: 'mine', when: 'error' }],
      },
    }),
  )
  let posted = 0
  while (!collector.output().includes('need a restart: retention'))
    await collector.post(wireReport(`m${posted++}`, 'a'))
  await collector.post(failure('first', 'out of paper'))
  expect(await collector.settle()).toMatchObject({ reports: posted + 2 })
  expect(await collector.get('/api/threads/waits')).toMatchObject({ status: 'stalled' })
  await expect.poll(told).toMatchObject([{ group: 'kiosks', cause: 'out of paper' }])
  expect(await metrics()).toContain('didtrace_alerts_firing{rule="mine"} 1')
})

it('changes nothing for a bad file, and says why', async () => {
  reload('alerts: { rules: [{ name: broken, when: never }] }')
  await expect.poll(() => collector.output()).toMatch(/not reloaded.*expected a rule whose/s)
  expect(await metrics()).toContain('didtrace_config_last_reload_successful 0')
  await collector.post(failure('second', 'out of ink'))
  await expect.poll(told).toHaveLength(2)
})
