import type { Command } from 'commander'
import type { Config } from '../base/config/config.ts'
import { UserError } from '../base/errors.ts'
import { timeoutOf } from '../features/alerts/channels/channel.ts'
import { addSettingFlags } from './setting-flags.ts'

async function testChannels(config: Config, wanted: string[]): Promise<void> {
  // These modules are loaded here, so that the other commands start without a mail client.
  const { configuredName, createChannels, sendOne } = await import('../features/alerts/channels/channels.ts')
  const { dashboardUrl, sampleNotification } = await import('../features/alerts/model/notification.ts')

  const channels = createChannels(config)
  if (!channels.size)
    throw new UserError('No channel is configured. Give --alert-webhook, or --config with alerts.channels.')
  const unknown = wanted.find((name) => !channels.has(name))
  if (unknown !== undefined)
    throw new UserError(`No channel is named "${unknown}". There are: ${[...channels.keys()].join(', ')}.`)

  const notification = sampleNotification(dashboardUrl(config), Date.now())
  const chosen = [...channels].filter(
    ([name]) => !wanted.length || wanted.includes(name) || wanted.includes(configuredName(name)),
  )
  await Promise.all(
    chosen.map(async ([name, channel]) => {
      try {
        await sendOne(channel, notification, { signal: AbortSignal.timeout(timeoutOf(channel)) })
        console.log(`${name}: sent`)
      } catch (error) {
        console.log(`${name}: failed: ${(error as Error).message}`)
        process.exitCode = 1
      }
    }),
  )
}

export function addAlertsCommand(program: Command): void {
  const command = program
    .command('alerts')
    .description('Work with alerts')
    .command('test')
    .description('Send a sample notification through each channel')
    .argument('[channel...]', 'Only these channels')
  const readConfig = addSettingFlags(command, ['alert-webhook', 'alert-webhook-secret', 'public-url', 'host', 'port'])
  command.action((wanted: string[]) => testChannels(readConfig(), wanted))
}
