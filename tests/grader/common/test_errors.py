from grader.common.errors import GraderError


def test_an_error_keeps_its_cause_apart_from_its_remedy():
    error = GraderError("a; b is missing", "add it").with_message_prefix("task")
    assert (error.cause, error.remedy) == ("task: a; b is missing", "add it")
    assert str(error) == "task: a; b is missing; add it"
    assert str(GraderError("it is late")) == "it is late"
