import { expect, it, onTestFinished } from 'vitest'
import { MARKUP, notification, send } from './notifications.ts'
import { startAlertmanager } from './receivers.ts'

it('fires and resolves in a real Alertmanager, with no markup for its templates to pass on', async () => {
  const alertmanager = await startAlertmanager()
  onTestFinished(alertmanager.stop)
  await send({ type: 'alertmanager', url: alertmanager.url }, notification(MARKUP))
  const [{ labels, annotations }] = (await alertmanager.active()) as [any]
  expect(labels).toMatchObject({ alertname: 'test', alert_id: 'a1', severity: 'info' })
  expect(JSON.stringify([labels, annotations])).not.toMatch(/[<>@`]|\]\(/)

  await send({ type: 'alertmanager', url: `${alertmanager.url}/api/v2/alerts` }, notification(MARKUP, 'resolved'))
  await expect.poll(alertmanager.active).toEqual([])
})
