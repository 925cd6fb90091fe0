<script lang="ts">
  import type { Alert, AlertPage, NewSilence, SilenceList } from '../../../collector/features/alerts/model/schemas.ts'
  import { get, messageOf, request } from '../api/client.ts'
  import { Query } from '../api/query.svelte.ts'
  import { mayOperate, session } from '../api/session.svelte.ts'
  import { address } from '../shell/address.svelte.ts'
  import { withQuery } from '../shell/href.ts'
  import Choice from '../ui/Choice.svelte'
  import Empty from '../ui/Empty.svelte'
  import Heading from '../ui/Heading.svelte'
  import Icon from '../ui/Icon.svelte'
  import Loaded from '../ui/Loaded.svelte'
  import Notice from '../ui/Notice.svelte'
  import Pager from '../ui/Pager.svelte'
  import { SteadyList } from '../ui/steady-list.svelte.ts'
  import AlertItem from './AlertItem.svelte'
  import SilenceDialog from './SilenceDialog.svelte'
  import Silences from './Silences.svelte'
  import { queryAlertCount, recountAlerts } from './count.svelte.ts'

  const view = $derived(address.parameters.state === 'resolved' ? 'resolved' : 'firing')
  const cursor = $derived(address.parameters.cursor)
  const list = new Query(
    (signal) => get<AlertPage>(withQuery('/api/alerts', { state: view, cursor, limit: 50 }), signal),
    {
      everyMs: 2000,
    },
  )
  const chosenId = $derived(address.parameters.alert)
  const chosen = new Query(
    async (signal) => (chosenId ? get<Alert>(`/api/alerts/${encodeURIComponent(chosenId)}`, signal) : null),
    { everyMs: 2000 },
  )
  const silences = new Query((signal) => get<SilenceList>('/api/silences', signal), { everyMs: 5000 })
  const count = queryAlertCount()
  const steady = new SteadyList<Alert>()
  $effect(() => {
    if (list.outdated) steady.release()
  })
  let silencing = $state<Omit<NewSilence, 'duration'>>()
  let error = $state<string>()

  function refresh(): void {
    list.refresh()
    chosen.refresh()
    silences.refresh()
    recountAlerts()
  }

  async function change(method: 'POST' | 'DELETE', path: string): Promise<void> {
    error = undefined
    await request(path, { method }).catch((cause) => (error = messageOf(cause)))
    refresh()
  }
</script>

<Heading title="Alerts" about="One for each rule, cause and place.">
  <Choice
    label="State"
    parameter="state"
    options={[
      { value: 'firing', label: 'Firing' },
      { value: 'resolved', label: 'History' },
    ]}
  />
  {#if mayOperate()}<button class="button" onclick={() => (silencing = {})}>
      <Icon name="plus" />New silence
    </button>{/if}
</Heading>

{#if error}<Notice tone="error"><strong>Nothing was changed.</strong> {error}</Notice>{/if}

{#if chosen.error}<Notice tone="stalled">
    Could not load the alert that the link names. {chosen.error.message}
  </Notice>{/if}

{#if silences.data?.silences.length}
  <Silences silences={silences.data.silences} onend={(id) => change('DELETE', `/api/silences/${id}`)} />
{/if}

<Loaded query={list} what="the alerts">
  {#snippet children({ alerts })}
    {@const first = chosen.data}
    <div class="card divided" {...steady.events}>
      {#each steady.arrange(first ? [first, ...alerts.filter(({ id }) => id !== first.id)] : alerts) as alert (alert.id)}
        {@const { id, rule, handler, group, cause, acknowledgedAt } = alert}
        <AlertItem
          {alert}
          isChosen={id === chosenId}
          onacknowledge={() => change(acknowledgedAt ? 'DELETE' : 'POST', `/api/alerts/${id}/acknowledgement`)}
          onsilence={() => (silencing = { rule, handler: handler ?? group, cause })}
        />
      {:else}
        <Empty title={view === 'firing' ? 'Nothing is firing' : 'No alert has been resolved'}>
          <p>An <code>ERR</code> outcome opens an alert here as it is reported.</p>
        </Empty>
      {/each}
    </div>
  {/snippet}
</Loaded>
<Pager next={list.outdated ? null : (list.data?.next ?? null)} />

{#if count.data}
  <p class="muted small">
    {#if count.data.channels.length > 0}
      Notifications go to {count.data.channels.join(', ')}.
      {#if !session.tenants}<code>didtrace alerts test</code> sends a sample through each.{/if}
    {:else if session.tenants}
      Alerts only show here. To be told elsewhere, ask whoever runs didtrace for a channel.
    {:else}
      Alerts only show here. To be told elsewhere, start the collector with <code>--alert-webhook URL</code>.
    {/if}
  </p>
{/if}

{#if silencing}<SilenceDialog matching={silencing} onsaved={refresh} onclose={() => (silencing = undefined)} />{/if}
