import { Kms } from '@credo-ts/core'
import { expect, it, onTestFinished } from 'vitest'
import { connect } from '../../../demo/runtime/connections.ts'
import { offerCredential } from '../../../demo/runtime/exchanges.ts'
import { startParty } from '../../../demo/runtime/party.ts'
import { showProofRequest } from '../../../demo/runtime/qr-codes.ts'
import { logged, storyOf } from '../sink.ts'
import { importAskar } from './install.ts'

it('traces an agent whose keys and records are in Askar', async () => {
  const { AskarModule, askar } = await importAskar()
  const database = { type: 'sqlite', config: { inMemory: true } }
  const store = { id: 'faber', key: askar.storeGenerateRawKey({}), keyDerivationMethod: 'raw', database }
  const { options, reports } = logged()
  const faber = await startParty({
    name: 'faber',
    trace: { ...options, decorate: 'all' },
    modules: { kms: new Kms.KeyManagementModule({}), records: new AskarModule({ askar, store }) },
  })
  const wallet = await startParty({ name: 'wallet' })
  for (const party of [faber, wallet]) onTestFinished(party.stop)
  expect(faber.agent.context.resolve(Kms.KeyManagementModuleConfig).backends).toMatchObject([{ backend: 'askar' }])

  await (await offerCredential(await connect(faber, wallet))).done()
  const { threadId, scan } = await showProofRequest(faber)
  await scan(wallet)
  await expect
    .poll(() => storyOf(reports, threadId))
    .toEqual([
      'OK (record is request-sent)',
      'request-presentation OK (offered out of band)',
      'OK (record is presentation-received)',
      'OK (record is done)',
      'presentation OK (handled)',
      'ack OK (sent over an open connection)',
    ])
  expect(reports.filter(({ outcome }) => outcome.startsWith('ERR'))).toEqual([])
  expect(faber.tracer!.stats().faults).toBe(0)
})
