"""`[system]`: reading a linear system of matrices."""

from gridmodes.orchestration.analyses.registry import Analysis, Need
from gridmodes.orchestration.stages.run import Run
from gridmodes.orchestration.study_file.system import Matrix, SystemSection
from gridmodes.v1 import ingestion_pb2 as proto


def read_system(run: Run, system: SystemSection) -> int:
    def matrix(given: Matrix | None) -> proto.Matrix | None:
        if isinstance(given, str):
            return proto.Matrix(file=run.files[given])
        return None if given is None else proto.Matrix(rows=[proto.MatrixRow(values=row) for row in given])

    request = proto.ReadSystemRequest(
        a=matrix(system.A),
        e=matrix(system.E),
        b=matrix(system.B),
        c=matrix(system.C),
        d=matrix(system.D),
        delayed=[proto.DelayedTerm(name=t.name, a=matrix(t.A), tau_s=t.tau, gain=t.gain) for t in system.delayed],
        fractional=[proto.FractionalTerm(name=t.name, e=matrix(t.E), order=t.order) for t in system.fractional],
    )
    return run.stage(request, "system").id


SYSTEM = Analysis("system", Need.POWER_FLOW, vectors=False)
