<script lang="ts">
  import { rollup } from 'd3-array'
  import type { Thread } from '../../../collector/reconstruct/model/thread.ts'
  import { replicaName } from '../../../protocol/replicas.ts'
  import { counted } from '../format/quantity.ts'

  const MOST_LISTED = 20
  const { thread }: { thread: Thread } = $props()

  const reports = $derived([
    ...thread.messages
      .flatMap(({ hops }) => hops)
      .flatMap(({ handler, reports }) => reports.map(({ instance }) => ({ handler, instance }))),
    ...thread.events,
  ])
  const replicas = $derived(
    rollup(
      reports.filter(({ instance }) => instance),
      (own) => ({ handler: own[0]?.handler, instance: own[0]?.instance, count: own.length }),
      replicaName,
    ),
  )
</script>

{#if replicas.size > 0}
  <section class="padded" aria-label="Replicas">
    <h2>Replicas</h2>
    <ul>
      {#each [...replicas].slice(0, MOST_LISTED) as [name, { handler, instance, count }] (name)}
        <li class="row" title={name}>
          <span class="muted clip">{handler}</span>
          <code class="clip">{instance}</code>
          <span class="push muted small number">{counted(count, 'report')}</span>
        </li>
      {/each}
    </ul>
  </section>
{/if}

<style>
  h2 {
    margin-bottom: 8px;
  }

  li {
    min-height: 24px;
  }

  .push {
    flex: none;
  }
</style>
