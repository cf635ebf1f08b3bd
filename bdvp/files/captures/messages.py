"""What simulators print on their own account: Questa, xsim, VCS, Xcelium, Riviera, Icarus, Verilator, GHDL and UVM."""

import re

from bdvp.files.captures.names import parse_name

_SEVERE = "(error|fatal|failure)"
_NOT_A_ZERO_COUNT = r"(?!( reports)?\s*[:=]?\s*0\s*($|[,;.)]\s*(\D|$)|\s(warn|uvm_|fatal|error)))"
_ERROR_FORMS = (
    rf"(\*\* |%|\((assertion|report) ){_SEVERE}",
    r"\*[EF],\w",
    rf"\b([UO]VM_|FATAL_){_SEVERE}\b{_NOT_A_ZERO_COUNT}",
    rf"(?<![\w/.]){_SEVERE}s?(\s*:|-\[){_NOT_A_ZERO_COUNT}",
    rf"(^[#\s]*|\d ?[fpnum]s\W+|\]\s*){_SEVERE}(!|$|\s+(?![\s:=,;|])){_NOT_A_ZERO_COUNT}",
    r"(?<![\w=:.])(?<![=:] )[1-9]\d{0,5} errors?\b(?!\s*[=:])|\b(errors|fail)\s*=\s*[1-9]",
    r"\b(assert\w*|test|simulation)\b.*(?<!\b0 )\b(failed|violation)\b(?!\s*[:=]\s*0)|\bfailed at \d",
    r"segmentation fault|core dumped",
)
_ERROR = re.compile("|".join(_ERROR_FORMS), re.IGNORECASE)
# Each form has one of these, which are far quicker to look for.
_ERROR_HINT = re.compile(r"error|fa[tiu]|\*[ef],|violation|dumped")
END_OF_RUN = re.compile(r"\$(finish|stop)|simulation (finished|stopped)")
# A line that holds no sample, whatever numbers are in it.
REMARK = re.compile(
    r"[#\s]*(\*\*|Time:.*(Iteration|Scope)|Errors:|(Start|End) time|Loading|run\b|vsim|VSIM|(VCD|FST) (info|warn)|"
    r"Time resolution|Chronologic|x[mr]\w+(\(64\))?:|"
    r"(UVM_|(\[\d+\] )?%)?(WARNING|Warning)\b|INFO: \[|\S+\(\w+ warning\))"
)
# What stands before the bench's own text in a report, an $info or a UVM message.
PREFIX = re.compile(
    r"^[#\s]*(KERNEL: )?(\S+\(report note\):|(\*\* )?(Note|Info):( \d+\w+\+\d+:)?|INFO: \S+:\d+:|"
    r"(\[\d+\] )?-Info: \S+ \S+:|UVM_INFO .*?\[[^\]]*\])?"
)


def is_error(line: str) -> bool:
    """Whether `line` reports an error. A count of zero errors does not, nor a row of names that starts with one."""
    if not _ERROR_HINT.search(line.lower()) or not _ERROR.search(line):
        return False
    others = line.split()[1:]
    return ":" in line or len(others) < 2 or not all(parse_name(word).is_known for word in others)
