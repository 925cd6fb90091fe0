import { expect, it, onTestFinished } from 'vitest'
import { MARKUP, notification, send } from './notifications.ts'
import { startAlertmanager } from './receivers.ts'

it('fires and resolves in a real Alertmanager, with the handler’s own name to match on and no markup to show', async () => {
  const alertmanager = await startAlertmanager()
  onTestFinished(alertmanager.stop)
  await send({ type: 'alertmanager', url: alertmanager.url }, notification(MARKUP))
  const [{ labels, annotations }] = (await alertmanager.active()) as [any]
  expect(labels).toMatchObject({ alertname: 'test', alert_id: 'a1', severity: 'info', handler: MARKUP })
  expect(JSON.stringify(annotations)).not.toMatch(/[<>@`]|\]\(/)

  await send({ type: 'alertmanager', url: `${alertmanager.url}/api/v2/alerts` }, notification(MARKUP, 'resolved'))
  await expect.poll(alertmanager.active).toEqual([])
})
