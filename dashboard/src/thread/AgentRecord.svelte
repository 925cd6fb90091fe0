<script lang="ts">
  import type { AgentRecord } from '../../../collector/reconstruct/model/thread.ts'
  import CopyButton from '../ui/CopyButton.svelte'

  const { record }: { record: AgentRecord } = $props()
  const ids = $derived(Object.entries({ Record: record.id, Connection: record.connectionId }))
</script>

<section class="padded" aria-label="At {record.handler}">
  <h2 class="clip" title={record.handler}>At {record.handler}</h2>
  <dl class="pairs">
    {#if record.state !== null}<dt>State</dt>
      <dd>{record.state}</dd>{/if}
    {#if record.verified !== null}
      <dt>Verified</dt>
      <dd class="ink" data-tone={record.verified ? 'ok' : 'error'}>{record.verified ? 'Yes' : 'No'}</dd>
    {/if}
    {#if record.error !== null}<dt>Error</dt>
      <dd>{record.error}</dd>{/if}
    {#each ids as [name, id] (name)}
      {#if id !== null}
        <dt>{name}</dt>
        <dd class="row">
          <code class="clip" title={id}>{id}</code>
          <CopyButton compact label="Copy {name.toLowerCase()} id" text={() => id} />
        </dd>
      {/if}
    {/each}
  </dl>
</section>

<style>
  h2 {
    margin-bottom: 8px;
  }

  dl {
    align-items: center;
  }

  dd {
    position: relative;
    min-width: 0;
  }
</style>
