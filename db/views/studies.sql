create view studies as
select id, name, status, error, parent_id, variant, spec, flow_run_id, created_at, finished_at, versions
from store.studies where status <> 'deleted';

comment on view studies is 'Every study that was asked for and has not been deleted, whatever became of it.';
comment on column studies.id is 'What the other views call study_id.';
comment on column studies.name is 'From the study file. It need not be unique.';
comment on column studies.status is 'queued, running, done, failed or cancelled.';
comment on column studies.error is 'Why the study failed.';
comment on column studies.parent_id is 'The study of which this one is a variant.';
comment on column studies.variant is 'How it differs from its parent.';
comment on column studies.spec is 'The text of the study file.';
comment on column studies.flow_run_id is 'The Prefect flow run.';
comment on column studies.created_at is 'When the study was asked for.';
comment on column studies.finished_at is 'When it ended.';
comment on column studies.versions is 'Of gridmodes, Python and the numerical libraries, in the stack that took it in.';

create view inputs as
select i.study_id, i.file, i.sha256, f.content
from store.inputs i join store.files f using (sha256);

comment on view inputs is 'The files that a study read.';
comment on column inputs.file is 'The name that messages use.';
comment on column inputs.sha256 is 'A study file can name this content as sha256:HASH.';
comment on column inputs.content is 'The bytes as sent. convert_from(content, ''latin1'') gives text.';

create view warnings as
select l.study_id, w.file, w.line, w.message, l.service as stage
from store.links l join store.warnings w using (result_id);

comment on view warnings is 'Everything that a study skipped, assumed, changed or found doubtful.';
comment on column warnings.file is 'Null if the warning concerns no file.';
comment on column warnings.line is 'Null if it concerns no single line.';
comment on column warnings.message is 'What was found, and what was done about it.';
comment on column warnings.stage is 'The service that warned.';

create view stages as
select study_id, service as stage, sum(seconds) as seconds, bool_and(reused) as reused
from store.links
group by study_id, service;

comment on view stages is
    'The work that each service did for a study. In a sweep that needs only the modes, participation does a variant''s '
    'power flow, linear model and search in one stage.';
comment on column stages.stage is 'The name of the service.';
comment on column stages.seconds is 'The wall time that it took in this study, with loading and storing.';
comment on column stages.reused is 'Whether all its results were stored already.';

-- Where two stages report the same finding, the later one knows more.
create view findings as
select l.study_id, f.name, f.value
from store.links l join store.findings f using (result_id)
where not exists (
    select from store.links later join store.findings same using (result_id)
    where later.study_id = l.study_id and later.result_id > l.result_id and same.name = f.name
);

comment on view findings is 'The single numbers that a study found.';
comment on column findings.name is 'Such as states, variables, stable or complete.';
comment on column findings.value is 'Yes is 1 and no is 0.';
