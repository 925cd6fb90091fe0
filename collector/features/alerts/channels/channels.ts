import type { ChannelConfig } from '../../../base/config/alert-channels.ts'
import { FLAG_CHANNEL } from '../../../base/config/alerts.ts'
import type { Config } from '../../../base/config/config.ts'
import { alertmanagerChannel } from './alertmanager.ts'
import type { Channel } from './channel.ts'
import { mailChannel } from './mail.ts'
import { slackChannel } from './slack.ts'
import { webhookChannel } from './webhook.ts'

function createChannel(config: ChannelConfig): Channel {
  switch (config.type) {
    case 'webhook':
      return webhookChannel(config)
    case 'slack':
      return slackChannel(config)
    case 'mail':
      return mailChannel(config)
    case 'alertmanager':
      return alertmanagerChannel(config)
  }
}

/** By name: those of the config file, and the one that `--alert-webhook` gives. */
export function createChannels(config: Config): Map<string, Channel> {
  const { 'alert-webhook': url, 'alert-webhook-secret': secret } = config
  const fromFlag: ChannelConfig[] = url ? [{ type: 'webhook', name: FLAG_CHANNEL, url, secret, headers: {} }] : []
  return new Map([...fromFlag, ...config.alerts.channels].map((channel) => [channel.name, createChannel(channel)]))
}
