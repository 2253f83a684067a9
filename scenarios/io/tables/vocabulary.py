"""What people call their columns and sheets.

Each role has its names in lower case, without spaces, units or endings such as "id" and "no".
Names after a | count only where none before it is present. A role without names is one that only
a profile gives. Headings that one system has in a sense of its own belong in its profile.
"""

import re
from collections.abc import Mapping
from itertools import product

Vocabulary = Mapping[str, str]


def _paired(some: str, others: str) -> str:
    """Each of some words with each of the others, in either order: "qty good", "good qty"."""
    pairs = product(some.split(), others.split())
    return " ".join(f"{one}{other} {other}{one}" for one, other in pairs)


_JOB = """job jobs workorder productionorder manufacturingorder shoporder worksorder joborder wo mo
    jid 工件 作业 工单 生产订单 auftrag fertigungsauftrag ordredefabrication prodorder
    auftragsnummer fa"""
_ORDER = "order orders ordre orden pedido 订单"
_PRODUCT = """product products part parts item article sku producttype parttype producto produkt
    artikel teil 产品 零件 产品型号 artikelnummer materialnummer materialnumber materialno
    materialnr stockcode pn"""
_MACHINE = """machine machines machineset eligiblemachine eligiblemachines alternativemachines
    availablemachines candidatemachines candidatemachine optionalmachines possiblemachines
    allowedmachines capablemachines compatiblemachines machineoptions machinelist assignedmachine
    machineorgroup mach mc mid 机器 设备 机床 机台 可选机器 可选机器集 可选设备 可选设备集 可用机器
    可用设备 加工机器 加工设备 机器集 候选机器 maschine maquina máquina | workcenter workcentre
    workcenters workcentres resource resources workstation station equipment wc 工作中心 工位 资源
    arbeitsplatz workctr wrkctr asset machinecenter machinecentre"""
WORK_CENTRE = {
    "group": "workcenter workctr wrkctr workcentre workcenters workcentres wc arbeitsplatz 工作中心"
}
_GROUP = """group groups machinegroup pool resourcegroup resourcegrp machinetype maschinengruppe
    设备组 机器组"""
_DURATION = """duration durations processingtime processingtimes processtime processtimes proctime
    processingduration operationtime operationduration optime runtime executiontime exectime
    machiningtime machinetime machinehours operationhours tasktime taskduration processing ptime dur
    pt 加工时间 加工时长 处理时间 工时 加工工时 工序时间 持续时间 作业时间 dauer bearbeitungszeit
    maschinenzeit estrunhrs estrunhours runhours runhrs duree durée duracion duración | time times
    run standardtime stdtime stdhours timelist pij pijk worktime esttime stdhrs standardhours
    estimatedhours esthours plannedhours expectedduration plannedduration
    estimatedduration estimatedtime 时间 时长 耗时 标准工时 zeit | hours hrs minutes mins seconds p
    分钟 小时"""
TIME_LEFT = """timeleft remaining remainingtime timeremaining remainingduration remainingwork
    remaininghours hoursremaining remhrs restzeit restdauer 剩余时间"""
_STEP = """step steps routingstep routestep operationsequence opsequence opseq operseq operationseq
    operationorder oporder operationposition stepsequence oprseq 工步 工序顺序 schritt"""
_OPERATION = """operation operations op ops oper opn 工序 arbeitsgang vorgang opération operación |
    task process activity stage 任务 工艺"""
_FROM = "from start begin starts starttime startdate 开始 开始时间 开始日期 从 von"
_TO = "to end until finish finishtime ends endtime enddate 结束 结束时间 结束日期 到 bis"
_MACHINES = f"{_MACHINE} | {_GROUP}"

JOB_DETAILS = {
    "release": """release releases releasetime releasedate released releasedat arrival arrivaltime
        arrivaldate arrives arrivetime ready readytime readydate earlieststart earlieststarttime
        earlieststartdate availablefrom notbefore 到达时间 释放时间 到达日期 投放时间 下达时间
        下达日期 最早开始时间 就绪时间 freigabe rj ri freigabedatum freigabetermin | available
        availabletime""",
    "due": """due duedate duedates duetime dueby deadline 交货期 交期 交货时间 交货日期 截止时间
        截止日期 交付时间 交付日期 liefertermin dj di | reqduedate endtermin
        fälligkeitsdatum deliverydate deliverytime promiseddate
        requireddate needby""",
    "weight": "weight weights jobweight priorityweight tardinessweight wj wi 权重",
    "family": "family productfamily setupfamily partfamily jobfamily setupgroup 产品族 族",
    "quantity": """quantity qty orderquantity orderqty lotsize batchsize pieces pcs 数量 批量 件数
        menge prodqty productionquantity makequantity quantitytoproduce targetquantity auftragsmenge
        gesamtmenge losgröße sollmenge operationquantity qtyreleased releasedqty runqty""",
}
_PER_LOT = """perlot timeperlot lottime fixedtime fixed fixedtimeperlot perbatch
    timeperbatch timelot batchtime setup setuptime setupperlot setuptimeperlot 准备时间 准备工时
    rüstzeit estsetuphrs estsetuphours setuphours setuphrs"""
_AFTER = """after predecessor predecessors pred preds dependson blockedby waitsfor vorgänger"""
_PEOPLE = """operator operators employee employees person people staff personnel emp labor labour
    mitarbeiter bediener werker 工人 操作员 人员 员工"""
_TOOLS = "tool tools tooling fixture fixtures jig mould mold werkzeug vorrichtung 刀具 夹具 模具"
_SKILLS = """skill skills qualification qualifications qualifiedfor canrun canoperate trainedon
    qualifikation qualifikationen fähigkeiten 技能"""
_SHIFT = """shift shifts shiftpattern pattern calendar shopcalendar workinghours workschedule
    schicht schichten schichtmodell kalender 班次"""
_COUNT = "count copies quantity qty 数量 anzahl"
_HELD = "jobheld jobonhold orderheld orderonhold"
_ORDER_LINKS = {
    "parents": """parent parentwo parentjob parentorder parentworkorder parentmo parentassembly
        nexthigherassembly toplevel partof feeds
        übergeordneterauftrag kopfauftrag 父订单 父工单""",
    "source": "source sourcedocument origin",
    "suffix": "suffix jobsuffix",
    "lot_size": "piecesinlot",
    "priority": "priority prio urgency priorität 优先级",
}
_STATUS = """status opstatus operationstatus stepstatus routingstatus state
    vorgangsstatus 状态"""
PROGRESS = {
    "status": _STATUS,
    "completed": """completed complete done qtycomplete qtycompleted quantitycomplete
        quantitycompleted completedqty completedquantity qtydone quantitydone piecesdone goodqty
        confirmedqty confirmedquantity confirmedyield finishedquantity outputquantity
        quantityproduced qtyproduced gutmenge istmenge rückgemeldetemenge
        完成数量""",
    "percent": "percentcomplete percentdone pctcomplete",
    "closed": "opcomplete opercomplete operationcomplete",
    "worked": """realduration actualduration actualtime actualhours actrunhrs timespent
        hoursworked istzeit""",
    "since": """since actualstart actualstartdate actualstarttime startedat startedon sentdate
        sentout datesent iststart istbeginn 实际开始""",
    "finished": """actualfinish actualend actualfinishdate actualenddate finishedat finishedon
        istende 实际结束""",
}

_LABELS = {
    "part": "partlabel",
    "description": """partdescription partdesc itemdescription productdescription
        materialdescription artikelbezeichnung""",
    "customer": "customer customers client kunde 客户",
    "sales_order": "customerorder forsalesorder kundenauftrag",
}
_WORKING_DAYS = "workingdays workdays businessdays"

ORDERS = {
    "job": f"{_JOB} | {_ORDER} | salesorder so lot batch name id | reference no",
    "product": f"{_PRODUCT} | material",
    "per_lot": _PER_LOT,
    **JOB_DETAILS,
    "after": f"{_AFTER} afterorders afterjobs predecessororder predecessorjob",
    **_ORDER_LINKS,
    "status": "status orderstatus jobstatus wostatus state auftragsstatus 状态",
    "closed": "closed jobclosed jobcomplete",
    "held": f"{_HELD} held hold onhold",
    **_LABELS,
    "description": f"{_LABELS['description']} | description desc bezeichnung 描述",
}
ROUTES = {
    "job": f"{_JOB} | j",
    "order": _ORDER,
    "product": f"{_PRODUCT} | lot batch",
    "step": f"{_STEP} sequence seq position pos 顺序",
    "operation": f"{_OPERATION} | o",
    "name": """operationname opname taskname stepname processname operationdescription 工序名称 |
        opdescription opdesc shorttext kurztext vorgangstext
        arbeitsgangbezeichnung""",
    "machine": f"{_MACHINES} | alternatives options m",
    "duration": f"{_DURATION} | {TIME_LEFT}",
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
    **_ORDER_LINKS,
    "after": f"""{_AFTER} previousoperation previousop previousstep afterstep 紧前工序 前置工序""",
    "links": "",
    "job_status": "orderstatus jobstatus wostatus auftragsstatus",
    "job_closed": "jobclosed jobcomplete orderclosed",
    "held": _HELD,
    "after_jobs": "afterorders afterjobs predecessororder predecessorjob",
    "needs": f"""needs need requires required requiredskill skillrequired requiredresources
        {_SKILLS}""",
    "operator": _PEOPLE,
    "tool": _TOOLS,
    "setup_only": "setuponly onlysetup",
    "setup_needs": "setupneeds setter setupoperator setupskill einrichter",
    "worker": "worker doneby",
    "crew": """crewsize prodcrewsize operatorsneeded operatorsrequired noofoperators
        numberofoperators manning""",
    "max_wait": _paired("max maximum largest longest", "wait waittime waitingtime lag timelag")
    + " maxqueuetime maximaleliegezeit maxliegezeit 最长等待时间",
    "no_wait": "nowait",
    "working_days": "inworkingdays",
    "wait_working_days": "waitinworkingdays",
    "wait": """wait waittime waitingtime waitafter minwait minimumwait lag timelag movetime move
        coolingtime cooltime dryingtime drytime curingtime curetime dwelltime wartezeit liegezeit
        transportzeit 等待时间""",
    "transfer": """transfer transferbatch transferbatchsize transferqty transferquantity transferlot
        sendahead sendaheadqty sendaheadquantity overlapqty overlapquantity weitergabemenge
        mindestweitergabemenge 转移批量""",
    "outside": """outside outsidetime outsideprocessing daysout leaddays vendordays vendortime
        vendorleadtime subcontractdays subcontracttime subcontractleadtime externalprocessingtime
        planneddeliverytime planlieferzeit fremdbearbeitung 外协时间""",
    "subcontract": "subcontract subcontracted outsourced external",
    "inside": "inside inhouse",
    "base_quantity": "basequantity baseqty basismenge",
    "setup_part": "ofwhichsetup",
    "step_label": "steplabel",
    "step_family": "operationfamily stepfamily opfamily",
    "step_release": "operationrelease steprelease",
    **PROGRESS,
    **_LABELS,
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
_HOURS = {
    "days": "days day weekdays weekday dayofweek workdays workingdays tage wochentage 星期 工作日",
    "from": f"{_FROM} opens open shiftstart startingtime timefrom workfrom beginn",
    "to": f"{_TO} closes close shiftend endingtime timeto stop workto ende",
    "break_from": """breakstart breakfrom breakbegin lunchstart lunchfrom pausevon pausenbeginn
        休息开始""",
    "break_to": "breakend breakto breakuntil lunchend lunchto pausebis pausenende 休息结束",
}
MACHINES = {
    "machine": f"{_MACHINE} | name id members",
    "group": _GROUP,
    "count": f"""{_COUNT} numberofmachines noofmachines
        台数""",
    "family": """family initialfamily startingfamily startfamily currentfamily setupfor initialsetup
        currentsetup initialstate startingstate 初始状态 初始产品族""",
    "pause": "pause pauses maypause canpause resumable 可中断",
    "efficiency": """efficiency timeefficiency speed speedfactor capacityutilization
        capacityutilisation oee leistungsgrad nutzungsgrad zeitgrad 效率""",
    "counted_efficiency": "",
    "capacity": """capacity jobsatonce atonce paralleljobs concurrentjobs simultaneousjobs
        concurrentcapacity places slots kapazität plätze 容量""",
    "batch": "batch batchmachine batching batchsize batchcapacity charge chargenbetrieb 批处理",
    "early_setup": "earlysetup earlysetups setupahead anticipatorysetup offlinesetup vorrüsten",
    "shift": _SHIFT,
    "needs": f"needs need requires requiredskill {_SKILLS}",
    "outside": """outside subcontract subcontracted subcontractor vendor outsourced external
        fremdbearbeitung 外协""",
    "type": "type kind resourcetype art typ 类型",
    "operator": f"""{_PEOPLE} crewsize operatorrequired operatorsrequired operatorneeded
        operatorsneeded needsoperator attended manned""",
    "setup": "setup setuptime setuphours setuphrs preptime timebeforeprod rüstzeit",
    "cleanup": "cleanup cleanuptime teardown teardowntime timeafterprod abrüstzeit",
    "unattended": "unattended unmanned runsunattended lightsout",
    "alternatives": """alternatives alternativeworkcenters alternativeworkcentres
        alternateworkcenter""",
    "label": "label displayname",
    **_HOURS,
}
RESOURCES = {
    "resource": f"""resource resources worker workers {_PEOPLE} {_TOOLS} | name id technician
        staffmember badge""",
    "count": f"{_COUNT} headcount units available capacity",
    "skills": f"{_SKILLS} {WORK_CENTRE['group']} machine machines arbeitsplätze | role trade",
    "shift": _SHIFT,
    "like": "like copyof",
    "label": MACHINES["label"],
    "type": MACHINES["type"],
    **_HOURS,
}
_UNIT = "unit units uom um ium unitofmeasure einheit mengeneinheit 单位"
COMPONENTS = {
    "step": f"{_STEP} {_OPERATION}",
    "parent": f"""parent parentpart parentitem parentproduct parentmaterial productionbom bom
        assembly assemblypart finishedgood baugruppe kopfmaterial 父件 | {_PRODUCT} material""",
    "component": """component components componentpart componentitem child childpart childitem
        mtlpart komponente 子件 | no""",
    "quantity": """quantity qty qtyper quantityper qtyperparent qtyperassembly qtyperunit qtyassy
        qtyeach componentquantity usage menge 用量 数量""",
    "unit": _UNIT,
}
_MATERIAL = """material materials mtl rawmaterial component materialno materialnumber materialnr
    materialnummer 物料 材料 原料"""
MATERIALS = {
    "job": f"{_JOB} | {_ORDER}",
    "suffix": "suffix jobsuffix",
    "material": f"{_MATERIAL} componentpart componentitem komponente",
    "product": f"{_PRODUCT} parent parentpart parentitem",
    "operation": f"{_STEP} {_OPERATION} | relatedoperation relatedopr relatedop",
    "quantity": f"""{_paired("qty quantity", "required req needed")} required bedarfsmenge |
        quantity qty menge 数量 用量""",
    "per_piece": "qtyper quantityper qtyperpiece quantityperpiece qtyperunit qtyeach",
    "issued": f"issued {_paired('qty quantity', 'issued consumed withdrawn')} 已领",
    "unit": _UNIT,
}
STOCK = {
    "material": f"{_MATERIAL} | {_PRODUCT}",
    "quantity": f"""onhand instock stock bestand lagerbestand 库存
        {_paired("qty quantity", "onhand instock stock")} | quantity qty menge 数量""",
    "unit": _UNIT,
    "lead_time": f"""leadtime leaddays purchaseleadtime wiederbeschaffungszeit 提前期
        {_paired("lead leadtime", _WORKING_DAYS)}""",
}
RECEIPTS = {
    "receipt": "receipt po purchaseorder bestellung 采购订单 | delivery order name id",
    "material": STOCK["material"],
    "quantity": f"""{_paired("qty quantity", "open outstanding remaining")} | quantity qty menge
        数量 {_paired("qty quantity", "order ordered")}""",
    "received": f"received {_paired('qty quantity', 'received')}",
    "date": f"""{_paired("date", "promise promised confirmed expected")} eta | date time at due
        duedate deliverydate receiptdate arrival arrives liefertermin datum 日期 到货日期""",
    "unit": _UNIT,
    "status": "status",
}
TRANSPORT = {
    "from": "from frommachine origin source 起点 从 von",
    "to": "to tomachine destination target 终点 到 nach",
    "time": f"transport transporttime traveltime transfertime delay 运输时间 {_DURATION}",
}
SETUPS = {
    "machine": _MACHINES,
    "setter": f"{ROUTES['setup_needs']} needs skill worker {_PEOPLE}",
    "from": """from fromfamily fromproduct fromjob previous previousfamily before 前产品 前产品族 从
        von fromcolour fromcolor frommaterial""",
    "to": "to tofamily toproduct tojob next nextfamily after 后产品 后产品族 到 nach | family"
    " tocolour tocolor tomaterial",
    "time": f"""setup setuptime changeover changeovertime cleandown cleaning cleaningtime 换型时间
        准备时间 调整时间 {_DURATION}""",
}
SHIFTS = {
    "resource": f"resource resources worker {_PEOPLE} {_TOOLS}",
    "machine": _MACHINES,
    "shift": f"calendar shopcalendar | {_SHIFT} workshift | name",
    "date": "date datum on 日期",
    **_HOURS,
    "period": "period every repeatevery cycle 周期",
}
CLOSURES = {
    "resource": SHIFTS["resource"],
    "machine": _MACHINES,
    "from": f"{_FROM} | date day at holidaydate closedon closeddate datum 日期",
    "to": _TO,
    "duration": _DURATION,
    "shift": _SHIFT,
    "reason": "reason name description holiday feiertag grund bezeichnung 原因",
}
PINS = {
    "job": SCHEDULE["job"],
    "operation": SCHEDULE["operation"],
    "machine": f"{_MACHINE} {ROUTES['pinned_machine']}",
    "start": f"{ROUTES['pinned_start']} {_FROM} at",
}
WIP = {
    "job": SCHEDULE["job"],
    "operation": f"""{_STEP} sequence seq | {_OPERATION} currentop currentoperation currentstep |
        operationname opname""",
    "machine": f"{_MACHINE} | actualmachine onmachine runningon",
    **PROGRESS,
    "suffix": "suffix jobsuffix",
    "left": TIME_LEFT,
    "since": f"{PROGRESS['since']} started {_FROM}",
    "finished": f"{PROGRESS['finished']} finished {_TO}",
}
SETTINGS = {
    "start": "start starttime startdate planstart 开始时间",
    "unit": "unit timeunit 时间单位 单位",
    "due_time": "duetime dueat",
    "zone": "zone timezone tz zeitzone 时区",
}
DATE = {"date": "date day datum 日期"}

# Names that systems put together from a few words. They count only where none above is present.
_QTY, _OWN = "qty quantity", "order wo job mo"
_VENDOR = "outside vendor supplier subcon subcontract osp ext external outsource atvendor"
_COMPOUNDS = {
    "quantity": _paired(_QTY, f"{_OWN} ordered planned required make tomake build lot total"),
    "release": _paired("material", "available availabledate ready readydate") + " reldate",
    "due": _paired("date", "due need needby promise promised req required requested ship")
    + " requiredby deliverydue customerduedate",
    "priority": _paired("priority", f"{_OWN} level"),
    "status": _paired("state", f"{_OWN} op operation"),
    "parents": _paired("parent assembly master higher", f"{_OWN} prodorder productionorder")
    + " nextassembly usedin goesinto consumedby",
    "per_lot": _paired("setup setuptime", "std standard planned")
    + " prep preptime fixedrun teardown",
    "per_piece": "cycle unitruntime unitrun runeach",
    "outside": _paired(_VENDOR, "days leaddays leadtime processingdays")
    + f" turnaround {_paired(_VENDOR, _WORKING_DAYS)}",
    "wait": _paired("wait waiting", _WORKING_DAYS) + " cure curing cooling drying",
    "completed": _paired(f"{_QTY} pieces parts units", "good made done reported finished complete")
    + " yield produced",
    "since": "actstart datestarted",
    "finished": "actfinish actend completedon completedat datecompleted datefinished",
    "capacity": _paired("parallel concurrent simultaneous max", "jobs ops operations capacity")
    + " maxconcurrent maxconcurrentjobs",
    "shift": _paired("shift shifts", "calendar model worked assigned default home")
    + " workingpattern",
    "skills": _paired("qualified certified trained", "on for workcenters workcentres")
    + " skillset skillcodes competencies certifications capabilities",
    "days": "daysworked daysofweek",
    "break_from": _paired("break break1 lunch meal", "start starttime from"),
    "break_to": _paired("break break1 lunch meal", "end endtime finish to"),
}
ORDERS, ROUTES, MACHINES, RESOURCES, SHIFTS, WIP = (
    {role: f"{names} | {_COMPOUNDS.get(role, '')}" for role, names in words.items()}
    for words in (ORDERS, ROUTES, MACHINES, RESOURCES, SHIFTS, WIP)
)
# Limits under headings that are not known, such as those of buffers, which the model lacks.
LIMITS = re.compile(
    r"max.*(wait|lag|queue|delay|liege|warte)|(wait|lag|queue|liege|warte).*(max|limit)|no.?wait"
    r"|shelf.?life|pot.?life|buffer|puffer|wip.?limit|forbid|not.?allowed|prohibit|verboten"
    r"|\bq.?time"
)

# Columns that are known to say nothing about a schedule.
REMARKS = f"""note notes comment comments remark remarks description desc customer client cost costs
    price total sum average mean min max minimum maximum mintime maxtime priority status material
    colour color id no row line index operator owner reason shift tool drawing revision weightkg
    weightg weightlb weightlbs weightt 备注 说明 描述 客户 成本 合计 序号 优先级 状态 材料 原因 班次
    {_AFTER}"""

# Remarks that could bear on a schedule all the same, and so get a warning if unread.
CONSTRAINTS = {"constraint": f"priority status operator shift tool 优先级 状态 班次 {_AFTER}"}

SHEETS = {
    "routes": """operations operation ops routes route routing routings joboper joboperations
        routinglines arbeitsplan arbeitspläne vorgänge 工序 工艺 工艺路线""",
    "orders": """jobs job orders order workorders productionorders manufacturingorders jobhead
        releases duedates aufträge fertigungsaufträge 工件 订单 作业""",
    "settings": "settings setting parameters options config einstellungen 设置 参数",
    "machines": """machines machine resources workcenters workcentres machinecenters resource
        workcenter workcentre resourcegroups machinecentres equipment maschinen arbeitsplätze
        ressourcen 机器 设备""",
    "groups": "groups machinegroups 设备组 机器组",
    "resources": f"""{_PEOPLE} workers crew workforce team manpower {_TOOLS} werkzeuge skills
        personal operatorsandtools""",
    "bom": """bom boms billofmaterials billsofmaterials billofmaterial components stückliste
        stücklisten 物料清单""",
    "materials": "materials material jobmtl jobmaterials requirements materialbedarf 物料 用料",
    "stock": "stock stocks onhand inventory bestand bestände lagerbestand 库存",
    "receipts": """receipts openpo openpos purchaseorders openpurchaseorders purchases deliveries
        bestellungen 采购订单 到货""",
    "wip": """wip workinprogress workinprocess progress confirmations transactions bookings
        rückmeldungen 在制品""",
    "setups": """setups setup changeovers changeover colourchange colourchanges colorchange
        colorchanges 换型 换型时间 准备时间 调整时间""",
    "transport": "transport transports transportation travel transfer transfers 运输 运输时间",
    "shifts": """shifts shift shiftpatterns calendar calendars shopcalendar workinghours
        openinghours workingtimes workingtime roster schichten schichtplan 班次 日历
        工作日历""",
    "overtime": "overtime extrashifts überstunden sonderschichten 加班",
    "closures": """closures closure holidays holiday maintenance downtime shutdown shutdowns
        nonworkingdays closeddays feiertage wartung 节假日 假期 维护 停机""",
    "absences": "absences absence leave vacation vacations timeoff abwesenheiten urlaub 请假",
    "pins": "pins pin pinned fixed 固定 锁定",
    "schedule": "schedule plan actuals 排程 计划",
}
