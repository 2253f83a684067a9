"""What people call their columns and sheets.

Each role has its names in lower case, without spaces, units or endings such as "id" and "no".
Names after a | count only where none before it is present.
"""

from collections.abc import Mapping

Vocabulary = Mapping[str, str]

_JOB = """job jobs workorder productionorder manufacturingorder shoporder joborder wo mo jid 工件
    作业 工单 生产订单 auftrag fertigungsauftrag ordredefabrication"""
_ORDER = "order orders ordre orden pedido 订单"
_PRODUCT = """product products part parts item article sku producttype parttype producto produkt
    artikel teil 产品 零件 产品型号"""
_MACHINE = """machine machines machineset eligiblemachine eligiblemachines alternativemachines
    availablemachines candidatemachines candidatemachine optionalmachines possiblemachines
    allowedmachines capablemachines compatiblemachines machineoptions machinelist assignedmachine
    machineorgroup mach mc mid 机器 设备 机床 机台 可选机器 可选机器集 可选设备 可选设备集 可用机器
    可用设备 加工机器 加工设备 机器集 候选机器 maschine maquina máquina | workcenter workcentre
    workcenters workcentres resource resources workstation station equipment wc 工作中心 工位 资源
    arbeitsplatz"""
_GROUP = "group groups machinegroup pool 设备组 机器组"
_DURATION = """duration durations processingtime processingtimes processtime processtimes proctime
    processingduration operationtime operationduration optime runtime executiontime exectime
    machiningtime machinetime machinehours operationhours tasktime taskduration processing ptime dur
    pt 加工时间 加工时长 处理时间 工时 加工工时 工序时间 持续时间 作业时间 dauer bearbeitungszeit
    duree durée duracion duración | time times run standardtime stdtime stdhours timelist pij pijk
    worktime esttime stdhrs standardhours estimatedhours esthours estprodhours plannedhours
    expectedduration plannedduration estimatedduration estimatedtime 时间 时长 耗时 标准工时 zeit
    | hours hrs minutes mins seconds p 分钟 小时"""
_STEP = """step steps routingstep routestep operationsequence opsequence opseq operseq operationseq
    operationorder oporder operationposition stepsequence oprseq 工步 工序顺序 schritt"""
_OPERATION = """operation operations op ops oper opn 工序 arbeitsgang vorgang opération operación |
    task process activity stage 任务 工艺"""
_FROM = "from start begin starts starttime startdate 开始 开始时间 开始日期 从 von"
_TO = "to end until finish ends endtime enddate 结束 结束时间 结束日期 到 bis"
_MACHINES = f"{_MACHINE} | {_GROUP}"

JOB_DETAILS = {
    "release": """release releases releasetime releasedate released releasedat arrival arrivaltime
        arrivaldate arrives arrivetime ready readytime readydate earlieststart earlieststarttime
        earlieststartdate availablefrom notbefore 到达时间 释放时间 到达日期 投放时间 下达时间
        下达日期 最早开始时间 就绪时间 freigabe rj ri | available availabletime""",
    "due": """due duedate duedates duetime dueby deadline 交货期 交期 交货时间 交货日期 截止时间
        截止日期 交付时间 交付日期 liefertermin dj di | deliverydate deliverytime promiseddate
        requireddate needby""",
    "weight": "weight weights jobweight priorityweight tardinessweight wj wi 权重",
    "family": "family productfamily setupfamily partfamily jobfamily setupgroup 产品族 族",
    "quantity": """quantity qty orderquantity orderqty lotsize batchsize pieces pcs 数量 批量 件数
        menge""",
}
_PER_LOT = """perlot timeperlot lottime fixedtime fixed fixedtimeperlot perbatch timeperbatch
    timelot batchtime setup setuptime setupperlot setuptimeperlot 准备时间 准备工时 rüstzeit"""

ORDERS = {
    "job": f"{_JOB} | {_ORDER} | salesorder so lot batch name id",
    "product": _PRODUCT,
    "per_lot": _PER_LOT,
    **JOB_DETAILS,
}
ROUTES = {
    "job": f"{_JOB} | j",
    "order": _ORDER,
    "product": f"{_PRODUCT} | lot batch",
    "step": f"{_STEP} sequence seq position pos 顺序",
    "operation": f"{_OPERATION} | o",
    "name": "operationname opname taskname stepname processname operationdescription 工序名称",
    "machine": f"{_MACHINES} | alternatives options m",
    "duration": _DURATION,
    "per_piece": """perpiece timeperpiece piecetime timepiece timepc perunit timeperunit unittime
        perpart timeperpart peritem timeperitem runtimeperpiece runtimeperunit runperpiece runtimepc
        durationperpiece processingtimeperunit processingtimeperpiece cycletime 单件时间 单件工时
        节拍 stückzeit""",
    "per_lot": _PER_LOT,
    "basis": "basis timebasis runbasis ratebasis per timeper timetype",
    "unit": "unit units timeunit uom 单位 时间单位",
    "pinned_start": "pinnedstart pinstart fixedstart muststart 固定开始时间",
    "pinned_machine": "pinnedmachine pinmachine fixedmachine 指定设备 指定机器",
    **JOB_DETAILS,
}
SCHEDULE = {
    "job": f"{_JOB} | j {_ORDER} | {_PRODUCT}",
    "operation": f"{_STEP} | {_OPERATION} | o operationname opname 工序名称",
    "position": "position pos sequence seq rank machineorder 顺序 | order",
    "machine": f"{_MACHINE} | m",
    "start": """start starttime begin begintime started starts startat 开始 开始时间 开工时间
        起始时间 beginn | from st s""",
    "end": """end endtime finish finishtime finished ended ends stop completion completiontime
        completed endat 结束 结束时间 完工时间 完成时间 ende | to et e c""",
    "start_date": "startdate startdatetime 开始日期",
    "end_date": "enddate enddatetime finishdate 结束日期",
    "duration": _DURATION,
}
# These may stand before a schedule's headings, as in "Actual start".
PLANNED = "planned plan scheduled sched soll 计划"
ACTUAL = "actual act real ist 实际"
SCHEDULE |= {
    role: " ".join(
        [before + name for before in f"{PLANNED} {ACTUAL}".split() for name in names.split()]
        + [SCHEDULE[role]]
    )
    for role in ("machine", "start", "end", "start_date", "end_date", "duration")
    for names in [SCHEDULE[role].partition("|")[0]]
}
MACHINES = {
    "machine": f"{_MACHINE} | name id members",
    "group": _GROUP,
    "count": "count copies quantity qty numberofmachines 数量 台数",
    "family": """family initialfamily startingfamily startfamily currentfamily setupfor initialsetup
        currentsetup initialstate startingstate 初始状态 初始产品族""",
    "pause": "pause pauses maypause canpause resumable 可中断",
}
TRANSPORT = {
    "from": "from frommachine origin source 起点 从 von",
    "to": "to tomachine destination target 终点 到 nach",
    "time": f"transport transporttime traveltime transfertime delay 运输时间 {_DURATION}",
}
SETUPS = {
    "machine": _MACHINES,
    "from": """from fromfamily fromproduct fromjob previous previousfamily before 前产品 前产品族 从
        von""",
    "to": "to tofamily toproduct tojob next nextfamily after 后产品 后产品族 到 nach | family",
    "time": f"setup setuptime changeover changeovertime 换型时间 准备时间 调整时间 {_DURATION}",
}
SHIFTS = {
    "machine": _MACHINES,
    "days": "days day weekdays weekday dayofweek workdays workingdays 星期 工作日",
    "from": f"{_FROM} opens open shiftstart",
    "to": f"{_TO} closes close shiftend",
    "break_from": "breakstart breakfrom breakbegin lunchstart 休息开始",
    "break_to": "breakend breakto breakuntil lunchend 休息结束",
    "period": "period every repeatevery cycle 周期",
}
CLOSURES = {
    "machine": _MACHINES,
    "from": f"{_FROM} | date day at 日期",
    "to": _TO,
    "duration": _DURATION,
    "reason": "reason name description holiday 原因",
}
PINS = {
    "job": SCHEDULE["job"],
    "operation": SCHEDULE["operation"],
    "machine": f"{_MACHINE} {ROUTES['pinned_machine']}",
    "start": f"{ROUTES['pinned_start']} {_FROM} at",
}
SETTINGS = {
    "start": "start starttime startdate planstart 开始时间",
    "unit": "unit timeunit 时间单位 单位",
    "due_time": "duetime dueat",
}
DATE = {"date": "date day datum 日期"}
PREDECESSORS = {
    "after": """predecessor predecessors pred preds dependson previousoperation previousop
        previousstep 紧前工序 前置工序 vorgänger"""
}

# Columns that are known to say nothing about a schedule.
REMARKS = f"""note notes comment comments remark remarks description desc customer client cost costs
    price total sum average mean min max minimum maximum mintime maxtime priority status material
    colour color id no row line index operator owner reason shift tool drawing revision weightkg
    weightg weightlb weightlbs weightt 备注 说明 描述 客户 成本 合计 序号 优先级 状态 材料 原因 班次
    {PREDECESSORS["after"]}"""

# Remarks that could bear on a schedule all the same, and so get a warning if unread.
CONSTRAINTS = {
    "constraint": f"priority status operator shift tool 优先级 状态 班次 {PREDECESSORS['after']}"
}

SHEETS = {
    "routes": "operations operation ops routes route routing routings 工序 工艺 工艺路线",
    "orders": "jobs job orders order workorders releases duedates 工件 订单 作业",
    "settings": "settings setting parameters options config 设置 参数",
    "machines": "machines machine resources workcenters workcentres equipment 机器 设备",
    "groups": "groups machinegroups 设备组 机器组",
    "setups": "setups setup changeovers changeover 换型 换型时间 准备时间 调整时间",
    "transport": "transport transports transportation travel transfer transfers 运输 运输时间",
    "shifts": "shifts shift calendar calendars workinghours openinghours 班次 日历 工作日历",
    "closures": "closures closure holidays holiday maintenance downtime 节假日 假期 维护 停机",
    "pins": "pins pin pinned fixed 固定 锁定",
    "schedule": "schedule plan actuals 排程 计划",
}
